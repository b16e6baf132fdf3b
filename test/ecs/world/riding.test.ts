import { component, defineGame, field, mut, Parent, query, ridesOn, simulate, system, Teleported } from 'retick';
import { expect, test } from 'vitest';

const Position = component('Position', { x: field.fixed(0.01), floor: field.int() }, { interpolate: true });
const Drift = component('Drift', { speed: field.fixed(0.01) });
const RidesOn = ridesOn(Position);

const drift = system('drift', { all: query(mut(Position), Drift) }, ({ all }) =>
  all.each((position, { speed }) => {
    position.x += speed;
    position.floor++;
  }),
);

function start(...systems) {
  const local = simulate(defineGame({ name: 'ferry', components: [RidesOn], systems: [drift, ...systems] }), {
    historyTicks: 10,
  });
  const xs = (...entities) => entities.map((entity) => local.world.get(entity, Position).x);
  return { local, world: local.world, xs };
}

test('a rider goes as far as its carrier, on top of its own steps, through a chain in any order', () => {
  const { local, world, xs } = start();
  const [cat, crate] = [world.spawn(Position, Drift({ speed: 0.01 })), world.spawn(Position)];
  const ferry = world.spawn(Position, Drift({ speed: 1 }));
  world.insert(cat, RidesOn({ entity: crate }));
  world.insert(crate, RidesOn({ entity: ferry }));
  local.advance(5);
  expect([xs(ferry, crate, cat), world.get(crate, Position).floor]).toEqual([[5, 5, 5.05], 0]);
  local.rewindTo(2);
  expect(xs(ferry, crate, cat)).toEqual([2, 2, 2.02]);
});

test('the next system finds a rider already carried', () => {
  const seen = [];
  const { local, world } = start(
    system('look', { all: query(Position, RidesOn) }, ({ all }) => all.each(({ x }) => seen.push(x))),
  );
  world.spawn(Position, RidesOn({ entity: world.spawn(Position, Drift({ speed: 1 })) }));
  local.advance(2);
  expect(seen).toEqual([1, 2]);
});

test('a rider of nothing, of the dead or of itself is not carried, and a ring of riders ends', () => {
  const { local, world, xs } = start();
  const riders = [0, 1, 2, 3, 4].map(() => world.spawn(Position, Drift({ speed: 1 }), RidesOn));
  const dead = world.spawn(Position);
  world.despawn(dead);
  for (const [at, entity] of [null, dead, riders[2], riders[4], riders[3]].entries())
    world.getMut(riders[at], RidesOn).entity = entity;
  local.advance();
  expect(xs(...riders)).toEqual([1, 1, 1, 3, 2]);
});

test('a teleport takes descendants and riders with it, and nothing else', () => {
  const { local, world } = start();
  const parent = world.spawn(Position);
  const ferry = world.spawn(Position, Parent({ entity: parent }));
  const mast = world.spawn(Parent({ entity: ferry }));
  const flag = world.spawn(Parent({ entity: mast }));
  const rider = world.spawn(Position, RidesOn({ entity: ferry }));
  const hat = world.spawn(Parent({ entity: rider }));
  world.teleport(ferry);
  local.advance();
  expect([...world.query(Teleported)].map(([{ at }, entity]) => [entity, at])).toEqual(
    [ferry, mast, flag, rider, hat].map((entity) => [entity, 1]),
  );
});

test('ridesOn refuses a component that is not drawn between ticks', () => {
  expect(() => ridesOn(Drift)).toThrow('ridesOn(Drift) needs a component that all clients draw');
});
