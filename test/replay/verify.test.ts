import { component, field, mut, query, system } from 'retick';
import { describe, expect, test } from 'vitest';
import { KeyframeBody, NotesBody } from '../../shared/replay/bodies.ts';
import { Playback } from '../../shared/replay/playback.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { saveState } from '../../shared/sim/save.ts';
import { compareReplays } from '../../tools/replay/diff.ts';
import { tamper } from '../../tools/replay/tamper.ts';
import { verifyReplay } from '../../tools/replay/verify.ts';
import game from './games/game.ts';
import { Beacon, Health, Position, skirmish } from './games/rules.ts';
import { recordMatch, recordsOf, say, script, sealed, startMatch, withHappening } from './match.ts';

const { bytes } = recordMatch();
const Extra = component('Extra', { count: field.int() });
const Secret = component('Secret', { count: field.int() }, { sync: 'server' });
const idle = system('idle', { extras: query(Extra) }, () => {});

describe('verify', () => {
  test('passes a true recording, and reports its progress', async () => {
    const progress: number[] = [];
    const verdict = await verifyReplay(game, bytes, { onProgress: (done, total) => progress.push(done / total) });
    expect(verdict).toMatchObject({ ok: true, ticks: 200, divergence: null, thrown: null, gameDifferences: [] });
    expect([progress.length, progress.at(-1)]).toEqual([28, 1]);
  });

  const hiding = (memoryOf) => {
    const count = system('count', { secrets: query(mut(Secret)) }, ({ secrets, world, tick }) => {
      const memory = memoryOf(world);
      memory.runs++;
      if (tick === 130) secrets.each((secret) => (secret.count = memory.runs));
    });
    return skirmish({}).extend({ systems: [count], setup: (world) => world.spawn(Secret) });
  };
  const [inModule, byWorld] = [{ runs: 0 }, new WeakMap()];

  test.each([
    ['beside each world', (world) => byWorld.get(world) ?? byWorld.set(world, { runs: 0 }).get(world)],
    ['in a module', () => inModule],
  ])('finds state that a game keeps %s, by starting again from each keyframe', async (_, memoryOf) => {
    const build = hiding(memoryOf);
    const recorded = recordMatch({ build }).bytes;
    // As in a new process.
    inModule.runs = 0;
    const { ok, divergence } = await verifyReplay(build, recorded);
    expect([ok, divergence?.tick, divergence?.components]).toEqual([false, 130, ['Secret']]);
    expect(divergence?.message).toMatch(/not from the keyframe of tick 120\. The game keeps state.*\n.*Secret\.count/);
  });

  test('names the tick, entity, field and both values when one value is off', async () => {
    const { ok, ticks, divergence } = await verifyReplay(skirmish({ slipAt: 77 }), bytes);
    expect([ok, ticks]).toEqual([false, 76]);
    expect(divergence?.message).toBe('Tick 77: entity 1 Beacon.pulses is 78, expected 77; last written by pulse.');
  });

  test('names the tick, then the components, then a field at the next keyframe when many are off', async () => {
    const { divergence } = await verifyReplay(skirmish({ fasterFrom: 100 }), bytes);
    expect(divergence).toMatchObject({ tick: 100, componentsTick: 105, components: ['Position'] });
    expect(divergence?.difference).toMatchObject({ tick: 120, component: 'Position', system: 'move' });
  });

  test('points to the component that went wrong first, and not to what followed from it', async () => {
    const rare = recordMatch({ ticks: 300, keyframeSeconds: 10 }).bytes;
    const { divergence } = await verifyReplay(skirmish({ fasterFrom: 100 }), rare);
    expect(divergence?.difference).toMatchObject({ tick: 300, component: 'Position' });
  });

  test('passes a build that differs without changing the match, and says how it differs', async () => {
    const verdict = await verifyReplay(skirmish({ version: '2', more: [idle] }), bytes);
    expect(verdict).toMatchObject({ ok: true, gameDifferences: ['the version', 'the systems', 'component Extra'] });
  });

  describe('refuses a forged keyframe, which a seek would trust', async () => {
    const records = await recordsOf(bytes);
    const at = records.findIndex(({ kind, tick }) => kind === 'keyframe' && tick === 60);
    const [seating, rest] = KeyframeBody.read(records[at].body);
    const [notes, state] = NotesBody.read(rest);
    const verifyWith = (listed: typeof seating, saved: Uint8Array) =>
      verifyReplay(
        game,
        sealed(records.with(at, { ...records[at], body: KeyframeBody.write(listed, NotesBody.write(notes, saved)) })),
      );

    test('in a value', async () => {
      const { world, store } = recordMatch({ ticks: 60 }).simulation;
      world.each(mut(Beacon), (beacon) => {
        beacon.pulses = 999;
      });
      expect((await verifyWith(seating, saveState(store))).divergence?.message).toContain('is 60, expected 999');
    });

    test('in what no checksum covers', async () => {
      const { store } = recordMatch({ ticks: 60 }).simulation;
      store.serial++;
      expect((await verifyWith(seating, saveState(store))).divergence?.message).toContain('the id counter');
    });

    test('in who is seated', async () => {
      const seats = seating.seats.with(0, { id: 1, userId: 'someone else' });
      expect((await verifyWith({ ...seating, seats }, state)).divergence?.message).toContain('other players');
    });
  });

  describe('a match that threw', () => {
    const frames = withHappening(83, say(3, 'boom'));
    const failed = recordMatch({ frames }).bytes;

    test('throws again, in the same system and tick', async () => {
      const { ok, ticks, info, thrown } = await verifyReplay(game, failed);
      expect([ok, ticks, info.ending]).toEqual([true, 82, 'failed']);
      expect(info.failure).toEqual({ tick: 83, system: 'listen', message: thrown?.message });
      expect(thrown?.cause).toMatchObject({ message: 'Someone said boom.' });
    });

    test('differs under a build that no longer throws', async () => {
      const { ok, divergence } = await verifyReplay(skirmish({ isFragile: false }), failed);
      expect([ok, divergence?.message]).toEqual([false, expect.stringContaining('Tick 83 ran to its end')]);
    });

    test('differs if only the replay throws', async () => {
      const sturdy = recordMatch({ frames, build: skirmish({ isFragile: false }) }).bytes;
      expect(await verifyReplay(game, sturdy)).toMatchObject({ ok: false, ticks: 82, thrown: { system: 'listen' } });
    });
  });
});

describe('diff', () => {
  const side = async (build: typeof game, file: Uint8Array) =>
    Playback.start(build.blueprint, await Recording.open(file));
  const diff = async (build: typeof game, file = bytes) =>
    compareReplays([await side(game, bytes), await side(build, file)]);

  test('finds nothing between a recording and itself, or under a build that adds an idle system', async () => {
    expect(await diff(game)).toMatchObject({ ok: true, ticks: 200, firstInput: null });
    expect(await diff(skirmish({ more: [idle] }))).toMatchObject({ ok: true, skipped: ['Extra'] });
  });

  test('says when two recordings have different seeds, and only then', async () => {
    const other = recordMatch({ start: startMatch(game, 0, 'other') });
    expect((await diff(game, other.bytes)).message).toContain('Their seeds differ: "test seed" and "other".');
    expect((await diff(skirmish({ fasterFrom: 100 }))).message).not.toContain('seeds');
  });

  test('names the tick, system, entity and field at which two builds part', async () => {
    const { difference } = await diff(skirmish({ fasterFrom: 100 }));
    expect(difference).toMatchObject({ tick: 100, system: 'move', entity: 2, component: 'Position' });
    expect(Math.abs(Number(difference?.actual) - Number(difference?.expected))).toBeCloseTo(0.03);
  });

  test('blames the system that parted them, and not the last to write the value', async () => {
    const meddle = system('meddle', { beacons: query(mut(Beacon)) }, ({ beacons, tick }) =>
      beacons.each((beacon) => {
        beacon.wounds += tick === 130 ? 1 : 0;
      }),
    );
    const { difference } = await diff(skirmish({ more: [meddle] }));
    expect(difference).toMatchObject({ tick: 130, system: 'meddle', entity: 1, field: 'wounds' });
  });

  test('passes over a difference that the same tick undoes', async () => {
    const shift = (name: string, by: number) =>
      system(name, { beacons: query(mut(Position), Beacon) }, ({ beacons }) =>
        beacons.each((at) => {
          at.x += by;
        }),
      );
    const { difference } = await diff(skirmish({ more: [shift('out', 1), shift('back', -1)], slipAt: 9 }));
    expect(difference).toMatchObject({ tick: 9, system: 'pulse', field: 'pulses' });
  });

  test('between two matches, names the input that parted them', async () => {
    const [first, second] = [script(1), script(2)];
    const other = recordMatch({ frames: (tick) => (tick < 50 ? first : second)(tick) }).bytes;
    const { difference, firstInput } = await diff(game, other);
    expect(difference).toMatchObject({ tick: 50, system: null, component: 'Controls' });
    expect(firstInput).toMatch(/^tick 50, \w+ of player 1$/);
  });

  test('shows what a tamper did', async () => {
    const edited = await tamper(game, bytes, [{ kind: 'toggle', tick: 12, column: '3.fire' }]);
    expect(await diff(game, edited)).toMatchObject({ tick: 12, firstInput: 'tick 12, fire of player 3' });
  });

  test('does not call two recordings alike because one build plays both alike', async () => {
    const other = recordMatch({ build: skirmish({ slipAt: 40 }) }).bytes;
    expect(await diff(game, other)).toMatchObject({ ok: false, tick: 40, message: expect.stringContaining('builds') });
  });

  test('says so when one goes on longer', async () => {
    expect((await diff(game, recordMatch({ ticks: 90 }).bytes)).message).toContain('tick 90, where only the first');
  });

  test('says so when the game is not deterministic', async () => {
    let hasStruck = false;
    const once = system('once', { patients: query(mut(Health)) }, ({ patients, tick }) => {
      if (tick === 25 && !hasStruck) patients.each((health) => void health.points--);
      hasStruck ||= tick === 25;
    });
    expect(await diff(skirmish({ more: [once] }))).toMatchObject({
      tick: 25,
      message: expect.stringContaining('not deterministic'),
    });
  });
});
