import { component, effect, event, field, message, resource, states } from 'retick';

export const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) });
export const Unit = component('Unit', {
  team: field.enum(['red', 'blue']),
  target: field.entity(),
  items: field.list(field.struct({ count: field.int() })),
  scores: field.map(field.string(), field.int()),
  reload: field.timer(),
});
export const Frozen = component('Frozen');
export const Score = resource('Score', { goals: field.int() });
export const Phase = states('Phase', ['lobby', 'play']);
export const Hit = event('Hit', { damage: field.int() });
export const Tick = event('Tick');
export const Say = message('Say', { text: field.string() });
export const Bang = effect('Bang');
