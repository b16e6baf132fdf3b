import type { GameClient } from '../../client/game-client.ts';
import { type Difference, explain } from '../../shared/sim/difference.ts';
import { element, write } from './dom.ts';
import type { Section } from './section.ts';

/** The most recent this many are kept. */
const MAX_KINDS = 6;

/** One wrong field tends to be wrong again and again, and would push the others out. So each shows its latest, and a count. */
export function mispredictionsSection(client: GameClient): Section {
  const kinds = new Map<string, { latest: Difference; count: number }>();
  const [total, list] = [element('output'), element('ol')];
  let isStale = false;
  return {
    title: 'Mispredictions',
    content: [element('p', {}, 'Snapshots that corrected this client', total), list],
    refresh(isShown) {
      write(total, String(client.stats.mispredictions));
      if (!isShown || !isStale) return;
      isStale = false;
      const items = Array.from(kinds.values(), ({ latest, count }) =>
        element('li', {}, element('output', {}, `×${count}`), explain(latest)),
      );
      list.replaceChildren(...items.reverse());
    },
    stop: client.onMisprediction((latest) => {
      const key = JSON.stringify([latest.component, latest.field, latest.system]);
      const count = (kinds.get(key)?.count ?? 0) + 1;
      kinds.delete(key);
      kinds.set(key, { latest, count });
      const [oldest] = kinds.keys();
      if (kinds.size > MAX_KINDS) kinds.delete(oldest);
      isStale = true;
    }),
  };
}
