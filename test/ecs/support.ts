import { component, defineGame, field, simulate } from 'retick';

export const Health = component('Health', { hp: field.int() });
export const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) });
export const Frozen = component('Frozen');

/** A game of these rules that also knows the components above, run by hand. */
export function start({ components = [], ...rules } = {}, options = {}) {
  const game = defineGame({ name: 'test', components: [Health, Position, Frozen, ...components], ...rules });
  return simulate(game, { historyTicks: 16, ...options });
}

/** The first argument of each call that `each` makes. */
export function drain(reader) {
  const items = [];
  reader.each((item) => items.push(item));
  return items;
}

/** A run condition that holds on these ticks. */
export const onTicks =
  (...ticks) =>
  (world) =>
    ticks.includes(world.tick);
