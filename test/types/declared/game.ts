// A game's shared package, which exports its definitions and emits declarations for them.
import * as r from 'retick';
import { component, field } from 'retick';
import { connect } from 'retick/client';
export const Position = component('Position', { x: field.fixed(0.01), to: field.entity() });
export const Bag = component('Bag', {
  items: field.list(field.struct({ n: field.int(), fuse: field.timer() })),
  byName: field.map(field.string(), field.int()),
});
export const Score = r.resource('Score', { n: field.int() });
export const Phase = r.states('Phase', ['a', 'b']);
export const Say = r.message('Say', { text: field.string() });
export const Hit = r.event('Hit');
export const Bang = r.effect('Bang');
export const origin = Position();
export const rule = Position.cloneWith('ignore');
export const terms = [r.mut(Position), r.optional(Bag), r.With(Bag), r.SpawnDetails] as const;
export const params = {
  all: r.query(...terms),
  edits: r.edits(Bag),
  past: r.rewind(Position),
  gone: r.Removed(Bag),
  own: r.local({ n: field.int() }),
};
export const game = r.defineGame({ name: 'a', joinOptions: { name: field.string() } });
export const local = r.simulate(game);
export const bagOf = (world: r.World, entity: r.Entity) => world.getMut(entity, Bag);
export const seen = (world: r.World, entity: r.Entity) => world.get(entity, Bag);
export const one = (world: r.World) => world.query(...terms).single();
export const narrowed = (world: r.World) => world.resourceMut(Score).mapUnchanged('n');
export const said = Say({ text: '' });
export const type = said.type;
export const client = await connect(game, '');
export const link = client.link;
export const read = (world: r.World) => ({ ...world.resource(Score) });
export const chosen = (world: r.World, entity: r.Entity) => world.get(entity, Position) ?? world.spawnDetails(entity);
