import { CHECK_TICK_THRESHOLD, Changed, component, field, MAX_CHANGE_AGE, mut, query, system, when } from 'retick';
import { expect, test } from 'vitest';
import { Confirmed } from '../../client/session/confirmed.ts';
import { Replicator } from '../../server/replication/replicator.ts';
import { WorldReader } from '../../shared/ecs/world/world-reader.ts';
import { NO_TICK } from '../../shared/protocol/snapshot.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import { EMPTY_FRAME } from '../../shared/sim/frame.ts';
import { Controls, Health, Position, start } from './support.ts';

const Hits = component('Hits', { count: field.int() });
const walk = system('walk', { all: query(mut(Position), Controls) }, ({ all }) =>
  all.each((position, { x }) => position.setIfNeq({ x: position.x + x })),
);
const count = system(
  'count',
  { moved: query(mut(Hits), Changed(Position)) },
  ({ moved }) => moved.each((hits) => void hits.count++),
  {
    runIf: when.every(4),
  },
);
const settings = { systems: [walk, count], onJoin: (player) => void player.spawn(Position, Hits) };
// With the script, there are three systems.
const STRIDE = 7;

function playFrom(startTick) {
  const { match } = start(settings, { startTick });
  const player = match.join({
    latencyMs: 80,
    input: (tick) => ({ x: tick - startTick > 60 && tick % 12 === 0 ? 1 : 0 }),
  });
  const { client, link } = player;
  match.advance(1500);
  link.dropSends(300);
  match.advance(2000);
  const [avatar] = client.confirmed.ownedBy(client.player);
  const { mispredictions, rollbacks } = client.stats;
  return {
    ticks: client.confirmed.tick - startTick,
    avatar: client.confirmed.inspect(avatar),
    mispredictions,
    rollbacks,
  };
}

const edges = [2 ** 16, 2 ** 31, 2 ** 32, CHECK_TICK_THRESHOLD].flatMap((edge) => [edge, Math.floor(edge / STRIDE)]);

let usual = null;

test.each(edges)('a match that crosses tick %i plays as one that starts at 0', (edge) => {
  usual ??= playFrom(0);
  expect(usual.avatar.Hits.count).toBeGreaterThan(10);
  expect(playFrom(edge - 100 - ((edge - 100) % 12))).toEqual(usual);
});

test('change ticks mean the same on both ends after more scans than the clock has room for', () => {
  const { blueprint } = start(settings).game;
  const server = new Authoritative(blueprint, { seed: 0 });
  const replicator = new Replicator(server);
  const connect = (player) => ({
    feed: replicator.open(player, false),
    confirmed: new Confirmed(blueprint, [null, 'walk', 'count']),
  });
  const clients = [connect(1)];
  /** Weeks of ticks are too many to run, so the clock jumps in steps that are short next to the threshold. */
  const hop = () => {
    server.store.setTick(server.tick + Math.floor(CHECK_TICK_THRESHOLD / STRIDE / 10));
    server.advance(EMPTY_FRAME);
    replicator.publish();
    for (const { feed, confirmed } of clients)
      replicator.send(
        feed,
        { newestInput: NO_TICK },
        { send: (bytes) => Boolean(confirmed.apply(bytes)), knows: () => true },
      );
  };
  const ageIn = (store, entity) => store.clock.age(new WorldReader(store).get(entity, Position).lastChanged());
  const old = server.world.spawn(Position({ x: 1 }), Health);
  for (let hops = 0; hops < 120; hops++) {
    if (hops % 30 === 29) clients.push(connect(hops));
    // A stamp that the scan has moved is not a change.
    Object.assign(server.world.getMut(old, Health).bypassChangeDetection(), { hp: hops > 0 ? 9 : 0 });
    hop();
    for (const { confirmed } of clients) {
      expect(ageIn(confirmed.store, old)).toBe(ageIn(server.store, old));
      expect(new WorldReader(confirmed.store).get(old, Health).hp).toBe(0);
    }
  }
  expect(ageIn(server.store, old)).toBe(MAX_CHANGE_AGE);
  server.world.getMut(old, Position).x = 2;
  hop();
  for (const { confirmed } of clients) {
    expect(ageIn(confirmed.store, old)).toBe(ageIn(server.store, old));
    expect(ageIn(confirmed.store, old)).toBeLessThan(CHECK_TICK_THRESHOLD);
  }
});
