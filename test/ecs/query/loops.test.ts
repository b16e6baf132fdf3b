import { Changed, component, field, index, mut, optional, query, system } from 'retick';
import { expect, test } from 'vitest';
import { OWN_LOOP } from '../../../shared/ecs/query/loops.ts';
import { Random } from '../../../shared/math/random.ts';
import { seeds } from '../../support/seeds.ts';
import { start } from '../support.ts';

const Body = component('Body', { x: field.int(), y: field.float64() });
const Rare = component('Rare', { n: field.int() });
const Sign = component('Sign', { size: field.int(), text: field.string() });
const xs = index(Body, {
  create: () => new Map(),
  set: (all, entity, body) => all.set(entity, body.x),
  delete: (all, entity) => all.delete(entity),
});

/** All that a callback can do to a row while its loop has yet to announce and journal it. */
const ACTIONS = [
  ({ body }) => body.x++,
  ({ body }) => body.setIfNeq({ y: body.x / 2 }),
  ({ body }) => body.bypassChangeDetection().x++,
  ({ body }) => body.setLastChanged(0),
  ({ rare }) => rare && rare.n++,
  ({ sign }) => sign.size++,
  ({ sign }) => Object.assign(sign, { text: `${sign.size}` }),
  ({ world, entity }) => world.getMut(entity, Body).y++,
  ({ world, other }) => world.getMut(other, Body).x--,
  ({ world, entity, notes }) => notes.push(world.index(xs).get(entity)),
  ({ world, entity, notes }) => notes.push(world.get(entity, Body).isChanged()),
];

const byCursors = (all, visit) => all.each(visit);
const byHandles = (all, visit) => {
  for (const match of all) visit(...match);
};

function play(seed, loop, historyTicks) {
  const notes = [];
  const spawn = (world, at) => world.spawn(Body, Sign, ...(at % 50 === 7 ? [Rare] : []));
  const act = system('act', { all: query(mut(Body), optional(mut(Rare)), mut(Sign)) }, ({ all, world, tick }) => {
    const random = new Random(seed, tick);
    const entities = all.entities();
    const visit = (isOuter) => (body, rare, sign, entity) => {
      const actions = random.int(0, isOuter ? 3 : 1);
      for (let done = 0; done < actions; done++) {
        const other = entities[random.int(0, entities.length - 1)];
        ACTIONS[random.int(0, ACTIONS.length - 1)]({ body, rare, sign, entity, other, world, notes });
        if (isOuter && random.int(0, 500) === 0) loop(all, visit(false));
      }
      if (isOuter && random.int(0, 500) === 0) throw 'enough';
    };
    try {
      loop(all, visit(true));
    } catch (error) {
      if (error !== 'enough') throw error;
    }
  });
  const watch = system(
    'watch',
    { bodies: query(Changed(Body)), rares: query(Changed(Rare)), signs: query(Changed(Sign)) },
    ({ bodies, rares, signs }) => void notes.push([bodies, rares, signs].map((each) => each.entities().join()).join()),
  );
  const local = start({ systems: [act, watch] }, { historyTicks });
  const { world } = local;
  const note = () => {
    const rows = [...world.query(Body)].map(([body, entity]) => [body.lastChanged(), world.index(xs).get(entity)]);
    notes.push(local.checksum(), rows.join());
  };
  // Twice long enough for a loop of its own, with the arrays replaced in between.
  for (let round = 0; round < 2; round++) {
    for (let at = 0; at < OWN_LOOP.matches + 10; at++) spawn(world, at);
    for (let step = 0; step < OWN_LOOP.calls + 6; step++) {
      local.advance();
      note();
      if (historyTicks === 0 || step % 5 !== 4) continue;
      local.rewindTo(world.tick - 2);
      note();
    }
  }
  return notes;
}

test.each([0, 8])('with %i ticks of history, cursors have the effects that handles have', (historyTicks) => {
  for (const seed of seeds(3)) expect(play(seed, byCursors, historyTicks)).toEqual(play(seed, byHandles, historyTicks));
});

test('a write through a cursor that was kept after its loop is still seen, and undone', () => {
  const seen = [];
  const act = system('act', { all: query(mut(Body)) }, ({ all }) => {
    let kept = null;
    all.each((body) => {
      kept = body;
    });
    kept.x++;
  });
  const watch = system('watch', { moved: query(Changed(Body)) }, ({ moved }) => void seen.push(moved.count()));
  const local = start({ systems: [act, watch] });
  const entity = local.world.spawn(Body);
  local.advance(3);
  local.rewindTo(1);
  expect([seen, local.world.get(entity, Body).x]).toEqual([[1, 1, 1], 1]);
});
