import { deflateRawSync } from 'node:zlib';
import { component, defineGame, field, openReplay, RecordingError, SystemError } from 'retick';
import { describe, expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { concat } from '../../shared/replay/bytes.ts';
import { deflate, inflate } from '../../shared/replay/compression.ts';
import { MAX_BODY_BYTES, Sealer } from '../../shared/replay/container.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { summarise } from '../../tools/replay/summary.ts';
import { verifyReplay } from '../../tools/replay/verify.ts';
import game from './games/game.ts';
import { skirmish } from './games/rules.ts';
import { KEY, recordMatch, recordsOf, say, sealed, withHappening } from './match.ts';

const { bytes, pieces, checksums } = recordMatch({ ticks: 45, keyframeSeconds: 1 });
const signed = recordMatch({ ticks: 16, key: KEY }).bytes;
const faultOf = (file: Uint8Array, options = {}) =>
  Recording.open(file, options).then(
    () => 'none',
    (error) => (error instanceof RecordingError ? error.reason : Promise.reject(error)),
  );

describe('a cut file', () => {
  test('plays to its last whole record, and says that it is cut', async () => {
    const records = await recordsOf(bytes);
    for (let whole = 2; whole < pieces.length; whole++) {
      for (const extra of [0, 7, 15, pieces[whole].length - 1]) {
        const replay = await openReplay(game, bytes.subarray(0, concat(pieces.slice(0, whole)).length + extra));
        while (await replay.step());
        const { tick } = records[whole - 1];
        expect([replay.info.ending, replay.tick, replay.checksum()]).toEqual(['cut', tick, checksums[tick]]);
      }
    }
  });

  test('has nothing to play if it ends before the first keyframe does', async () => {
    await expect(openReplay(game, pieces[0])).rejects.toThrow('cut before the start of its match');
  });
});

describe('a damaged file', () => {
  test('is refused whichever byte is changed, even without the key', async () => {
    const faults = new Set();
    for (let at = 0; at < signed.length; at++) faults.add(await faultOf(signed.with(at, signed[at] ^ (1 << (at % 8)))));
    expect(faults).toEqual(new Set(['not-a-recording', 'newer-version', 'damaged']));
  });

  test.each([
    ['dropped', pieces.toSpliced(3, 1)],
    ['repeated', pieces.toSpliced(3, 0, pieces[2])],
    ['moved', pieces.with(2, pieces[3]).with(3, pieces[2])],
    ['added after the end', [...pieces, pieces[2]]],
  ])('is refused if a whole record is %s', async (_, changed) => {
    expect(await faultOf(concat(changed))).toBe('damaged');
  });

  test('can be salvaged up to the damage, such as the zeros that a power cut leaves', async () => {
    const file = concat([...pieces.slice(0, 4), new Uint8Array(4096)]);
    await expect(openReplay(game, file)).rejects.toThrow(`damaged in the record at byte ${file.length - 4096}`);
    expect((await openReplay(game, file, { salvage: true })).info).toMatchObject({ ending: 'cut', lastTick: 30 });
  });
});

test.each([
  ['an empty file', new Uint8Array(0), 'not a Retick recording: it is empty'],
  ['another kind of file', Buffer.from('{"name": "retick", "version": 1}'), 'not a Retick recording'],
  ['a newer format', bytes.with(8, 3), 'format version 3, and this release reads up to 2. Use a newer Retick'],
  [
    'another game',
    recordMatch({ build: skirmish({ name: 'duel' }), ticks: 1 }).bytes,
    'game "duel", not of "skirmish"',
  ],
])('%s is named as such', async (_, file, message) => {
  await expect(openReplay(game, file)).rejects.toThrow(message);
});

test('a build with another input is refused, with both definitions', async () => {
  const build = defineGame({ name: 'skirmish', tickRate: 30, input: component('Controls', { x: field.bool() }) });
  await expect(openReplay(build, bytes)).rejects.toThrow(/the input was \{x: int\(-1, 1\).* is now \{x: bool\}/);
});

test('with a key, only what that key signed opens', async () => {
  expect((await Recording.open(signed, { key: KEY })).info.signature).toBe('valid');
  expect((await Recording.open(signed)).info.signature).toBe('unchecked');
  expect(await faultOf(signed, { key: `not ${KEY}`, salvage: true })).toBe('signature');
  expect(await faultOf(sealed(await recordsOf(signed)), { key: KEY })).toBe('signature');
  await expect(Recording.open(signed, { key: 'short' })).rejects.toThrow('16 bytes or more');
});

describe('sizes are not trusted', () => {
  const withBody = async (deflated: Uint8Array) => {
    const sealer = new Sealer(undefined);
    const start = (await recordsOf(bytes)).slice(0, 2).map((record) => sealer.seal(deflate(record)));
    return concat([...start, sealer.seal({ kind: 'ticks', tick: 1, deflated })]);
  };

  test('a small record that inflates without end is given up at the limit', async () => {
    const megabyte = deflateRawSync(new Uint8Array(1 << 20), { finishFlush: 2 });
    const file = await withBody(concat(new Array(4096).fill(megabyte)));
    await expect(verifyReplay(game, file)).rejects.toThrow(`inflates to over ${MAX_BODY_BYTES} bytes`);
  });

  test.each([0, 65_535, 65_536, 65_537, 300_000])('a body of %i bytes comes back whole', (length) => {
    const random = new Random(length);
    for (const noise of [0, 0.02, 1]) {
      const body = Uint8Array.from({ length }, (_, at) => (random.chance(noise) ? random.int(0, 255) : at % 7));
      expect(Buffer.compare(inflate({ kind: 'ticks', tick: 1, deflated: deflateRawSync(body) }), body)).toBe(0);
    }
  });

  test('a count of billions is refused before anything is made of it', async () => {
    const file = await withBody(deflateRawSync(Uint8Array.of(0, 0, 0, 0, 0xfe, 0xff, 0xff, 0xff, 0x7f)));
    await expect(verifyReplay(game, file)).rejects.toThrow(/A length of \d{11} is over the limit/);
  });
});

describe('fuzzing, with every checksum made right so that the decoders are reached', () => {
  const failed = recordMatch({ ticks: 45, keyframeSeconds: 1, frames: withHappening(41, say(1, 'boom')) }).bytes;
  const runs = Number(process.env.RETICK_FUZZ_RUNS ?? 200);

  function mutated(body: Uint8Array, random: Random): Uint8Array {
    const edited = [...body];
    for (let left = random.int(1, 3); left > 0; left--) {
      const at = random.int(0, Math.max(0, edited.length - 1));
      random.pick([
        () => edited.splice(at, 1, edited[at] ^ (1 << random.int(0, 7))),
        () => edited.splice(at, 1, edited[at] ^ (1 << random.int(0, 7))),
        () => edited.splice(at, 1, random.pick([0, 1, 0x7f, 0x80, 0xff])),
        () => edited.splice(at, 0, ...new Array(random.int(1, 7)).fill(0xff)),
        () => edited.splice(at, random.int(1, 40)),
      ])();
    }
    return Uint8Array.from(edited);
  }

  test(
    'ends in a verdict or a RecordingError, and holds on to no memory',
    async () => {
      const records = await recordsOf(failed);
      const deflated = records.map(deflate);
      const outcomes = new Set<string>();
      const note = (run: number) => (error: unknown) => {
        // The game's own code may throw on a state that it could never have reached.
        if (!(error instanceof RecordingError || error instanceof SystemError))
          throw new Error(`Run ${run}`, { cause: error });
        if (error instanceof RecordingError) outcomes.add(error.reason);
      };
      for (let run = 0; run < runs; run++) {
        const random = new Random('fuzz', run);
        const at = random.int(0, records.length - 1);
        const inBody = () => deflate({ ...records[at], body: mutated(records[at].body, random) });
        const changed = random.pick([
          ...[inBody, inBody, inBody, inBody, inBody, inBody],
          () => ({ ...deflated[at], deflated: mutated(deflated[at].deflated, random) }),
          () => ({ ...random.pick(deflated), tick: records[at].tick + random.pick([0, 0, 1, 255, 2 ** 47]) }),
        ])();
        const sealer = new Sealer(undefined);
        const file = concat(deflated.with(at, changed).map((record) => sealer.seal(record)));
        const before = process.memoryUsage().arrayBuffers;
        await Recording.open(file).then(summarise).catch(note(run));
        await verifyReplay(game, file).then(({ ok }) => outcomes.add(ok ? 'true' : 'untrue'), note(run));
        await openReplay(game, file)
          .then((replay) => replay.seek(replay.info.lastTick))
          .catch(note(run));
        expect(process.memoryUsage().arrayBuffers - before, `run ${run}`).toBeLessThan(32 << 20);
      }
      expect([...outcomes].sort()).toEqual(['damaged', 'other-game', 'out-of-range', 'true', 'untrue']);
    },
    Math.max(60_000, runs * 50),
  );
});
