import * as retick from 'retick';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { randomProgram } from '../ecs/programs/program.ts';
import { anyComponent, anyResource } from '../replication/random-fields.ts';
import { seeds } from '../support/seeds.ts';

const TICKS = 16;

/** What its systems, hooks and observers saw in each tick. */
function play(seed: number, isSavedAt: (tick: number) => boolean) {
  const { game, startTick, playTick } = randomProgram(retick, seed);
  let local = retick.simulate(game, { startTick });
  const notes = Array.from({ length: TICKS }, (_, at) => {
    if (isSavedAt(at)) local = retick.simulate(game, { save: local.save() });
    expect(local.loadWarnings).toEqual([]);
    return playTick(local.world, () => local.advance());
  });
  return { notes, checksum: local.checksum() };
}

test.each([22, ...seeds(6)])('seed %i: a random program goes on from a save as if it had never stopped', (seed) => {
  expect(play(seed, (tick) => tick % 5 === seed % 5)).toEqual(play(seed, () => false));
});

test.each(seeds(20))('seed %i: values of any shape come back from a save and from JSON', (seed) => {
  const random = new Random(seed);
  const [part, global] = [anyComponent(random, 'Part', 'all'), anyResource(random, 'Global', 'all')];
  const game = retick.defineGame({ name: 'shapes', components: [part.type, global.type] });
  const local = retick.simulate(game);
  const { world } = local;
  const entities = Array.from({ length: 8 }, () => world.spawn(part.type(part.make(random))));
  global.edit(world.resourceMut(global.type), random);
  local.advance();
  expect(retick.simulate(game, { save: local.save() }).checksum()).toBe(local.checksum());

  for (const handle of [world.resource(global.type), ...entities.map((entity) => world.get(entity, part.type))]) {
    const values = handle.toObject();
    expect(retick.fromJson(retick.toJson(handle))).toEqual(values);
    // As from a jsonb column, or any other that parses what it is given.
    expect(retick.fromJson(JSON.stringify(JSON.parse(retick.toJson(values))))).toEqual(values);
  }
});

test('JSON keeps what JSON lacks and keys that look like its markers, and refuses what no field holds', () => {
  const { toJson, fromJson } = retick;
  const odd = JSON.parse('{"$map":[1],"$$bytes":"ff","__proto__":{"$number":"1"}}');
  const value = [
    odd,
    new Map([
      [null, -0],
      [1, new Map([['1', Uint8Array.of(0, 255)]])],
    ]),
    -Infinity,
    '\ud800',
  ];
  expect(fromJson(toJson(value))).toEqual(value);
  expect(JSON.stringify(JSON.parse(toJson(['\0', '\ud800', '🌱'])))).not.toMatch(/[^\\]\\u/);
  expect(() => toJson({ when: [new Date()] })).toThrow('when.0 is a Date');
  expect(() => toJson(Object.assign(odd, { odd }))).toThrow('contains itself');
});
