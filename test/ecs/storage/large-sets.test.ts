// Sets and queries change their methods with size and density, which small worlds never show.
import { query, system, Without } from 'retick';
import { expect, test } from 'vitest';
import { SlotList, SlotSet } from '../../../shared/ecs/storage/slots.ts';
import { Random } from '../../../shared/math/random.ts';
import { seeds } from '../../support/seeds.ts';
import { Frozen, Health, start } from '../support.ts';

const rising = (slots) => [...slots].sort((a, b) => a - b);

test.each(seeds(4))('sets of slots agree with plain ones, from sparse to full (seed %i)', (seed) => {
  const random = new Random(seed);
  const pairs = [0, 1, 2].map(() => ({ set: new SlotSet(), model: new Set() }));
  for (let step = 0; step < 80; step++) {
    const [{ set, model }, other] = [pairs[step % 3], pairs[(step + random.int(1, 2)) % 3]];
    const span = [64, 3000, 20_000][random.int(0, 2)];
    const way = random.int(0, 5);
    if (way <= 2) {
      const method = way === 2 ? 'delete' : 'add';
      for (let left = random.int(0, 600); left > 0; left--) {
        const slot = random.int(0, span);
        set[method](slot);
        model[method](slot);
      }
    } else {
      if (way === 3) expect(set.drainInto(new SlotList()).toArray()).toEqual(rising(model));
      if (way === 4) set.clear();
      if (way !== 5) model.clear();
      set.addAll(other.set);
      for (const slot of other.model) model.add(slot);
    }
    expect(set.toArray().join()).toBe(rising(model).join());
    expect(set.isEmpty).toBe(model.size === 0);
  }
});

test.each(seeds(4))('a query stays in spawn order as rows come and go, and are rewound (seed %i)', (seed) => {
  const living = new Map();
  let checks = 0;
  const churn = system('churn', { all: query(Health) }, ({ all, commands, tick }) => {
    const random = new Random(seed, tick);
    for (const entity of all.entities()) {
      const fate = random.int(0, 30);
      if (fate === 0) commands.despawn(entity);
      if (fate === 1) commands.insert(entity, Frozen);
      if (fate === 2) commands.remove(entity, Frozen);
    }
    for (let left = tick === 1 ? 300 : 10; left > 0; left--) commands.spawn(Health({ hp: tick * 1000 - left }));
  });
  const look = system('look', { free: query(Health, Without(Frozen)) }, ({ free, world, tick }) => {
    const expected = [];
    world.each(Health, ({ hp }, entity) => world.has(entity, Frozen) || expected.push(hp));
    const found = [...free].map(([{ hp }]) => hp);
    expect(found).toEqual(rising(expected));
    expect(found).toEqual(living.get(tick) ?? found);
    living.set(tick, found);
    checks += found.length;
  });
  const game = start({ systems: [churn, look] });
  const random = new Random(seed);
  for (let round = 0; round < 12; round++) {
    game.advance(6);
    game.rewindTo(game.world.tick - random.int(0, 4));
  }
  expect(checks).toBeGreaterThan(10_000);
});
