// Two matches that differ only in what one player may not know must give that player the very same bytes.
import {
  Changed,
  component,
  defineGame,
  edits,
  effect,
  field,
  message,
  mut,
  Owner,
  query,
  Removed,
  system,
  when,
} from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { expectLoss, LOSSY_LINK } from '../support/lossy.ts';
import { seeds } from '../support/seeds.ts';
import { anyComponent, anyResource, times } from './random-fields.ts';
import { Controls, Position } from './support.ts';

const SPY = 1;
/** Longer than any run of dropped snapshots, so the spy has been told that the entity has gone. */
const LONG_GONE_TICKS = 20;
const LAST_OPEN_SPAWN_TICK = 120;

const Cloak = component('Cloak', {}, { sync: 'server' });
const Flash = effect('Flash', { value: field.int() });
const Note = message('Note', { value: field.int() });

/** `seed` picks the game and all that is in the open. `salt` picks the secrets. */
function secretiveGame(seed, salt) {
  const random = new Random(seed, 'game');
  const kinds = ['all', 'all', 'all', 'owner', 'owner', 'server'].map((sync, at) =>
    anyComponent(random, `C${at}`, sync, { card: field.int(0, 999), dealtAt: field.int() }),
  );
  const vault = anyResource(random, 'Vault', 'server');
  const [watched, lost] = kinds;
  const hasInterest = seed % 4 !== 0;
  const hiddenAt = new Map();
  const near = (random) => Position({ x: random.int(-20, 20), y: random.int(-20, 20) });
  const far = (random) => Position({ x: random.range(200, 300), y: random.range(-300, 300) });
  const deal = ({ type, make }, random, tick) => type({ ...make(random), card: random.int(0, 999), dealtAt: tick });
  /** Overwrites whatever secrets these components held. Their earlier values stay secret. */
  const launder = ({ commands, tick }, entity, random, some) => {
    for (const kind of some) {
      if (random.chance(0.8)) commands.insert(entity, deal(kind, random, tick));
      else commands.remove(entity, kind.type);
    }
  };
  const change = (world, entity, { type, edit }, random) => {
    const handle = world.getMut(entity, type);
    if (handle && random.chance(0.5)) edit(handle, random);
    else if (handle) handle.card += random.pick([1, 1, -3]);
  };

  const open = system(
    'open',
    { all: query(Position) },
    ({ all, world, commands, tick }) => {
      const random = new Random(seed, tick);
      const props = all.entities().filter((entity) => entity <= lastOpenId && !world.has(entity, Controls));
      if (props.length < 8 && tick < LAST_OPEN_SPAWN_TICK) {
        lastOpenId = commands.spawn(near(random), ...kinds.map((kind) => deal(kind, random, tick)));
        return;
      }
      const entity = random.pick(props);
      const roll = random.float();
      for (const each of props)
        if (random.chance(0.4)) change(world, each, random.pick(kinds), new Random(seed, tick, each));
      if (world.get(entity, Owner)?.player === SPY || (roll < 0.15 && !hiddenAt.has(entity))) {
        commands.insert(entity, Owner({ player: random.int(1, 2) }));
        launder(
          world,
          entity,
          random,
          kinds.filter(({ sync }) => sync === 'owner'),
        );
      } else if (hiddenAt.has(entity) && roll < 0.5) {
        hiddenAt.delete(entity);
        commands.remove(entity, Cloak);
        commands.insert(entity, near(random));
        launder(world, entity, random, kinds);
      } else if (hasInterest && roll < 0.7 && !hiddenAt.has(entity)) {
        hiddenAt.set(entity, tick);
        commands.insert(entity, random.chance(0.5) ? Cloak : far(random));
      } else if (roll > 0.96 && tick < LAST_OPEN_SPAWN_TICK - 10) {
        commands.despawn(entity);
      }
    },
    { on: 'server' },
  );
  let lastOpenId = 0;

  const secret = system(
    'secret',
    { all: query(Position) },
    ({ all, world, commands, tick }) => {
      const random = new Random(salt, tick);
      vault.edit(world.resourceMut(vault.type), random);
      if (random.chance(0.2)) world.tell(2, Note({ value: random.int(0, 99) }));
      // Ids count all spawns, so a hidden one does show in those of the entities that come after it.
      if (hasInterest && tick > LAST_OPEN_SPAWN_TICK && random.chance(0.3))
        hiddenAt.set(commands.spawn(far(random), deal(lost, random, tick)), -Infinity);
      for (const entity of all.entities()) {
        const isHidden = hiddenAt.has(entity);
        const isSpys = world.get(entity, Owner)?.player === SPY;
        if (isHidden && random.chance(0.2)) world.emit(Flash({ value: random.int(0, 99) }), entity);
        if (isHidden && random.chance(0.3)) commands.insert(entity, far(random));
        if (entity > lastOpenId && isHidden && random.chance(0.1)) commands.despawn(entity);
        for (const kind of kinds) {
          const isPrivate = kind.sync === 'server' || (kind.sync === 'owner' && !isSpys);
          if (!(isPrivate || isHidden) || random.chance(0.6)) continue;
          change(world, entity, kind, random);
          // The tick at which a watched component was added is sent with it.
          const mayComeOrGo =
            kind !== watched && kind !== kinds[4] && (isPrivate || tick - hiddenAt.get(entity) > LONG_GONE_TICKS);
          if (mayComeOrGo && random.chance(0.3)) launder(world, entity, random, [kind]);
        }
      }
    },
    { on: 'server' },
  );

  const watch = system('watch', { a: query(Changed(watched.type)), b: Removed(lost.type) }, () => {}, {
    runIf: when.every(7),
  });
  // What it last saw is a past value, and the tick of a despawn tells of an entity.
  const remember = system(
    'remember',
    { open: edits(watched.type), own: edits(kinds[4].type) },
    ({ world }) => void world.despawnedAt(1),
    { runIf: when.every(5) },
  );
  const spend = system('spend', { all: query(Controls, mut(kinds[3].type)) }, ({ all }) =>
    all.each((controls, purse) => purse.setIfNeq({ card: purse.card + controls.x })),
  );
  const interest = {
    grid: { position: Position, radius: 50 },
    hide: (entity, { player }, world) => player === SPY && world.has(entity, Cloak),
    budgetBytes: random.pick([undefined, 32, 120]),
  };
  return defineGame({
    name: 'secrets',
    tickRate: 30,
    snapshotRate: random.pick([30, 15]),
    input: Controls,
    components: [Cloak, vault.type, ...kinds.map(({ type }) => type)],
    systems: [spend, open, secret, watch, ...(seed % 3 === 0 ? [] : [remember])],
    effects: [Flash],
    messages: [Note],
    interest: hasInterest ? interest : undefined,
    onJoin: (player) => void player.spawn(Position, kinds[3].type),
  });
}

/** The bytes that each of the two players gets. */
function play(seed, salt) {
  const match = createMatch(secretiveGame(seed, salt), { seed, check: false });
  const [random, secrets] = [new Random(seed, 'faults'), new Random(salt)];
  const players = times(2, () =>
    match.join({
      latencyMs: 40,
      framesPerSecond: 10,
      lossPercent: seed % 3 === 2 ? 0 : 3,
      ...(seed % 3 === 0 && LOSSY_LINK),
    }),
  );
  const heard = players.map(({ link }) => {
    const frames = [];
    link.onBytes((bytes, direction) => direction === 'down' && frames.push(Buffer.from(bytes).toString('hex')));
    return frames;
  });
  for (let round = 0; round < 12; round++) {
    players[1].controls = { x: secrets.int(-1, 1) };
    if (random.chance(0.15)) players[0].link.disconnect();
    else players[0].link.dropSends(random.range(0, 300));
    match.advance(500);
  }
  if (seed % 3 === 0) expectLoss(match.stats);
  return heard;
}

test.each(seeds(4))("changing only secrets leaves a player's bytes as they were: seed %i", (seed) => {
  const [spy, other] = play(seed, 'one');
  const [spyAgain, otherAgain] = play(seed, 'another');
  expect(otherAgain).not.toEqual(other);
  expect(spy.length).toBeGreaterThan(30);
  expect(spyAgain).toEqual(spy);
});
