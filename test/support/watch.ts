// Ways to follow a client in a test match.
import { explain } from 'retick';
import { Random } from '../../shared/math/random.ts';

export const randomFor = (...keys) => new Random(...keys);

/** Joins, and waits until the clocks have settled and the player's first entity is drawn. */
export function settled(match, options = {}) {
  const player = match.join(options);
  match.advance(1500 + 2 * (options.latencyMs ?? 0));
  return Object.assign(player, { avatar: player.client.view.ownedBy(player.client.player)[0] });
}

/** From now on: each misprediction in words, and the number of rollbacks. */
export function corrections({ client }) {
  const { rollbacks } = client.stats;
  const mispredictions = [];
  client.onMisprediction((difference) => mispredictions.push(explain(difference)));
  return () => ({ mispredictions, rollbacks: client.stats.rollbacks - rollbacks });
}

export const NONE = { mispredictions: [], rollbacks: 0 };

/** From now on: for each entity that comes or goes, the list of `appeared` and the reasons for going. */
export function lives(player) {
  const { view } = player.client;
  const all = new Map();
  const add = (entity, what) => all.set(entity, [...(all.get(entity) ?? []), what]);
  player.onFrame(() => {
    for (const entity of view.appeared) add(entity, 'appeared');
    for (const { entity, reason } of view.gone) add(entity, reason);
  });
  return all;
}

/** From now on: each effect that is handled, with its `outcomes`. */
export function heard({ client }, type) {
  const all = [];
  client.onEffect(type, (effect, { entity, tick, isPredicted, onSettled }) => {
    const outcomes = [];
    all.push({ ...effect, entity, tick, isPredicted, outcomes });
    onSettled((isConfirmed) => outcomes.push(isConfirmed));
  });
  return all;
}

/** From now on: what `read` gives after each frame. */
export function frames(player, read) {
  const all = [];
  player.onFrame(() => all.push(read(player.client.view)));
  return all;
}

export const steps = (values) => values.slice(1).map((value, at) => value - values[at]);
