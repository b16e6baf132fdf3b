import { component, defineGame, field, system } from 'retick';
import { expect, test } from 'vitest';
import { Replicator } from '../../server/replication/replicator.ts';
import { Random } from '../../shared/math/random.ts';
import { NO_TICK } from '../../shared/protocol/snapshot.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import { EMPTY_FRAME } from '../../shared/sim/frame.ts';
import { seeds } from '../support/seeds.ts';
import { anyShape, times } from './random-fields.ts';
import { Position } from './support.ts';

function snapshotsOf(seed, isGenerated) {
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
  const server = new Authoritative(game.blueprint, { seed });
  const replicator = new Replicator(server);
  for (const { deltas } of replicator.publication.tables) {
    expect(deltas.generated).toBeTypeOf('function');
    if (!isGenerated) deltas.generated = undefined;
  }
  const feed = replicator.open(1, false);
  const frames = [];
  const peer = { send: (bytes) => frames.push(Buffer.from(bytes).toString('base64')) > 0, knows: () => true };
  for (let tick = 0; tick < 10; tick++) {
    server.advance(EMPTY_FRAME);
    replicator.publish();
    replicator.send(feed, { newestInput: NO_TICK }, peer);
  }
  return frames;
}

test.each(seeds(4))('the generated encoder and the portable one write the same bytes: seed %i', (seed) => {
  const generated = snapshotsOf(seed, true);
  expect(generated.at(-1).length).toBeGreaterThan(50);
  expect(snapshotsOf(seed, false)).toEqual(generated);
});
