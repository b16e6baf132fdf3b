import type { GameClient } from '../../client/game-client.ts';
import type { Client } from '../../client/types.ts';
import { checkFlags, checkKeys } from '../../shared/schema/options.ts';
import { show } from '../../shared/schema/spec.ts';
import type { Fields } from '../../shared/schema/types.ts';
import { bytesSection, systemsSection } from './costs.ts';
import { element, isolated, write } from './dom.ts';
import { inspectorSection } from './inspector.ts';
import { mispredictionsSection } from './mispredictions.ts';
import { linkSection, networkSection } from './network.ts';
import { STYLE } from './style.ts';

const REFRESH_MS = 250;
const STORAGE_PREFIX = 'retick-devtools:';

/** Where the overlay goes, and how it starts. */
export interface DevtoolsOptions {
  /** An element to fill. By default it floats over the page's top right corner. */
  parent?: Element;
  /** With false, it starts folded to its title. The default is true. */
  isOpen?: boolean;
}

/** A part that stays as the user left it when the page reloads, as it does at each save. */
function foldable(name: string, isOpen: boolean, ...content: Node[]): HTMLDetailsElement {
  const details = element('details', { open: isOpen }, ...content);
  const key = STORAGE_PREFIX + name;
  try {
    details.open = (sessionStorage.getItem(key) ?? String(isOpen)) === 'true';
    details.ontoggle = () => sessionStorage.setItem(key, String(details.open));
  } catch {
    // The page may have no storage.
  }
  return details;
}

/** Shows what a client's netcode is doing, over its page. Returns a function that takes the overlay away. */
export function devtools<I extends Fields>(client: Client<I>, options: DevtoolsOptions = {}): () => void {
  const game = client as unknown as GameClient;
  if (!game?.session?.seated)
    throw new TypeError(`devtools takes the client that connect resolves with, but got ${show(client)}.`);
  checkKeys('devtools', options, ['parent', 'isOpen']);
  checkFlags('devtools', options, ['isOpen']);
  if (typeof document === 'undefined') throw new Error('devtools needs a page. In React, call it from an effect.');
  const { parent, isOpen = true } = options;
  if (parent !== undefined && !(parent instanceof Element))
    throw new TypeError(`devtools: parent must be an element, but is ${show(parent)}.`);

  const makers = [networkSection, linkSection, mispredictionsSection, bytesSection, systemsSection, inspectorSection];
  const sections = makers.map((make, at) => {
    const section = make(game);
    const { title, content } = section;
    return { section, details: foldable(title, at < 3, element('summary', {}, title), ...content) };
  });
  const [state, roundTrip, error] = [element('span'), element('output'), element('p', { id: 'error' })];
  const title = element('summary', { title: 'Retick' }, state, roundTrip);
  const all = foldable('all', isOpen, title, error, ...sections.map(({ details }) => details));
  all.id = 'all';

  const refresh = () => {
    title.dataset.state = client.state;
    write(state, client.state);
    write(error, client.error?.message ?? '');
    write(roundTrip, client.state === 'connected' ? `${Math.round(client.stats.roundTripMs)} ms` : '');
    for (const { section, details } of sections) section.refresh(all.open && details.open, performance.now());
  };

  const root = isolated('retick-devtools', STYLE);
  root.append(all);
  root.host.toggleAttribute('floating', !parent);
  keepInputApart(root);
  (parent ?? document.body).append(root.host);
  refresh();
  const timer = setInterval(refresh, REFRESH_MS);
  return () => {
    clearInterval(timer);
    for (const { section } of sections) section.stop?.();
    root.host.remove();
  };
}

/** What is typed or clicked here does not play the game. Releases still get there, so no control is left held. */
function keepInputApart(root: ShadowRoot): void {
  for (const type of ['keydown', 'pointerdown', 'mousedown', 'touchstart', 'click', 'wheel'])
    root.addEventListener(type, (event) => event.stopPropagation(), { passive: true });
  // After a click, the keys go back to the game. What was reached by Tab keeps them.
  root.addEventListener('pointerup', () =>
    setTimeout(() => {
      const focused = root.activeElement as HTMLElement | null;
      if (!focused?.matches('[type=search]')) focused?.blur();
    }),
  );
}
