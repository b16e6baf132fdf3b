import { component, defineGame, field, system } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test, vi } from 'vitest';
import { encoderOf } from '../../server/replication/delta-code.ts';
import { Random } from '../../shared/math/random.ts';
import { seeds } from '../support/seeds.ts';
import { anyShape, times } from './random-fields.ts';
import { Position, tap } from './support.ts';

vi.mock('../../server/replication/delta-code.ts', { spy: true });

function snapshotsOf(seed) {
  const random = new Random(seed);
  const steady = Object.fromEntries(times(20, (at) => [`n${at}`, field.int(0, 2 ** (6 + at) - 1)]));
  const kinds = [
    ...[1, 3, 9, 30].map((count) => anyShape(random, count)),
    {
      fields: steady,
      edit: (handle) => Object.keys(steady).map((name) => (handle[name] += random.pick([3, 3, 3, 9]))),
    },
  ].map((shape, at) => ({ ...shape, type: component(`C${at}`, shape.fields, { sendChangeTicks: at === seed % 5 }) }));
  // More rows than one stretch of the encoder, then gaps that are far over the mean.
  const entities = [];
  const setup = (world) => {
    for (let at = 0; at < 170; at++) {
      if (at > 167) times(1200, () => world.spawn());
      entities.push(world.spawn(...kinds.map(({ type }) => type)));
    }
  };
  const meddle = ({ world }) => {
    for (const { type, edit } of kinds) {
      const share = random.pick([0.02, 0.5, 1]);
      for (const entity of entities.filter(() => random.chance(share))) {
        const handle = world.getMut(entity, type);
        edit(random.chance(0.1) ? handle.bypassChangeDetection() : handle, random);
      }
    }
  };
  const game = defineGame({
    name: 'encoders',
    snapshotRate: 60,
    components: kinds.map(({ type }) => type),
    systems: [system('meddle', {}, meddle, { on: 'server' })],
    interest: seed % 2 === 0 ? { grid: { position: Position, radius: 5 } } : undefined,
    setup,
  });
  const match = createMatch(game, { seed });
  const frames = tap(match.join({ framesPerSecond: 5 }));
  match.advance(120);
  return frames.map((bytes) => Buffer.from(bytes).toString('base64'));
}

test.each(seeds(2))('the generated encoder and the portable one write the same bytes: seed %i', (seed) => {
  vi.mocked(encoderOf).mockReset();
  const generated = snapshotsOf(seed);
  expect(encoderOf).toHaveReturnedWith(expect.any(Function));
  expect(generated.length).toBeGreaterThan(5);
  vi.mocked(encoderOf).mockReturnValue(undefined);
  expect(snapshotsOf(seed)).toEqual(generated);
});
