import { mkdtempSync, readdirSync, readFileSync, rmSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pino } from 'pino';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { recordingFile } from '../../server/recording/file-source.ts';
import { RecordingFolder } from '../../server/recording/folder.ts';
import { fileName } from '../../server/recording/names.ts';
import { RoomRecording } from '../../server/recording/room-recording.ts';
import { findUnfinished, lastStateOf } from '../../server/recording/unfinished.ts';
import { MAX_QUEUED_BYTES, RecordWriter } from '../../server/recording/writer.ts';
import { emptyTally } from '../../server/room/seat.ts';
import { concat } from '../../shared/replay/bytes.ts';
import { type MatchStart, Recorder } from '../../shared/replay/recorder.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import { verifyReplay } from '../../tools/replay/verify.ts';
import game from './games/game.ts';
import { skirmish } from './games/rules.ts';
import { KEY, recordMatch, script, startMatch } from './match.ts';

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'retick-folder-'));
});
afterEach(() => rmSync(folder, { recursive: true, force: true }));

const silent = pino({ enabled: false });

function play({ simulation }: MatchStart, recorder: Pick<Recorder, 'tick'>, ticks: number): void {
  for (let left = ticks; left > 0; left--) {
    const frame = script()(simulation.tick + 1);
    simulation.advance(frame);
    recorder.tick(frame);
  }
}

const record = (destination: RecordingFolder, start: MatchStart, tally = emptyTally()) =>
  new RoomRecording(start, { destination }, silent, tally);

async function recordRoom(start: MatchStart, ticks: number, { isCut = false } = {}): Promise<string> {
  const tally = emptyTally();
  const recording = record(await RecordingFolder.open({ folder, key: KEY, keyframeSeconds: 2 }, silent), start, tally);
  play(start, recording, ticks);
  await recording.close();
  expect(tally.failedRecordings).toBe(0);
  if (isCut) truncateSync(recording.file, readFileSync(recording.file).length - 1);
  return recording.file;
}

test("a room's file verifies, and no room name can lead it out of the folder", async () => {
  const file = await recordRoom({ ...startMatch(), room: '../../up' }, 100);
  expect(readdirSync(folder)).toEqual([basename(file)]);
  expect(basename(file)).toMatch(/^\d{8}T\d{6}Z-______up-[0-9a-f]{6}\.retick$/);
  const verdict = await verifyReplay(game, await recordingFile(file), { key: KEY });
  expect(verdict).toMatchObject({ ok: true, ticks: 100, info: { room: '../../up', signature: 'valid' } });
});

test('a folder that cannot be made, or a short key, is refused before any match', async () => {
  writeFileSync(join(folder, 'file'), '');
  await expect(RecordingFolder.open(join(folder, 'file/in'), silent, emptyTally())).rejects.toThrow(
    'Cannot record into',
  );
  await expect(RecordingFolder.open({ folder, key: 'short' }, silent)).rejects.toThrow('16 bytes');
});

test('a folder that has gone costs the recording and not the match', async () => {
  const tally = emptyTally();
  const recordings = await RecordingFolder.open(folder, silent);
  rmSync(folder, { recursive: true });
  const start = startMatch();
  const recording = record(recordings, start, tally);
  play(start, recording, 50);
  await recording.close();
  expect(tally.failedRecordings).toBe(1);
});

describe('on a disk that', () => {
  const fileThat = (appendFile: (bytes: Uint8Array) => Promise<void>) =>
    Promise.resolve({ appendFile, sync: async () => {}, close: async () => {} });

  test('fills in the middle of a record, the file ends there, even if room is made later', async () => {
    const written: Uint8Array[] = [];
    const onFailure = vi.fn();
    const file = fileThat(async (bytes) => {
      if (written.push(written.length === 4 ? bytes.subarray(0, 30) : bytes) === 5) throw new Error('ENOSPC');
    });
    const [start, writer] = [startMatch(), new RecordWriter(file, undefined, onFailure)];
    play(start, new Recorder(start, (record) => writer.append(record)), 100);
    await writer.close();
    expect(onFailure).toHaveBeenCalledOnce();
    expect(await verifyReplay(game, concat(written))).toMatchObject({ ok: true, ticks: 30, info: { ending: 'cut' } });
  });

  test('stalls, what waits is bounded and the caller is never held up', () => {
    const onFailure = vi.fn();
    const writer = new RecordWriter(new Promise(() => {}), undefined, onFailure);
    const body = new Uint8Array(1 << 20);
    let taken = 0;
    for (; !writer.hasFailed; taken++) writer.append({ kind: 'ticks', tick: taken, body });
    expect(taken).toBe(MAX_QUEUED_BYTES / body.length + 2);
    expect(onFailure.mock.calls).toMatchObject([[{ message: expect.stringContaining('not keeping up') }]]);
  });
});

describe('retention', () => {
  const DAY_MS = 86_400_000;
  /** Files of 100 bytes that were last written so many days ago. */
  const archive = (...days: number[]) =>
    days.map((age) => {
      const time = new Date(Date.now() - age * DAY_MS);
      const name = fileName('room', time);
      writeFileSync(join(folder, name), new Uint8Array(100));
      utimesSync(join(folder, name), time, time);
      return name;
    });

  test.each([
    [{}, 4],
    [{ maxAgeDays: 7 }, 3],
    [{ maxBytes: 250 }, 2],
    [{ maxAgeDays: 4, maxBytes: 1000 }, 2],
    [{ maxBytes: 1 }, 1],
  ])('%o keeps the newest %i, and all that the server did not name', async (limits, kept) => {
    const names = archive(0, 1, 5, 9);
    writeFileSync(join(folder, 'final.retick'), 'kept');
    utimesSync(join(folder, 'final.retick'), 1, 1);
    const recordings = await RecordingFolder.open({ folder, ...limits }, silent);
    await recordings.keepPruned(40_000);
    recordings.close();
    expect(readdirSync(folder).sort()).toEqual([...names.slice(0, kept), 'final.retick'].sort());
  });

  test('spares a live recording however old and large, until it has ended', async () => {
    const recordings = await RecordingFolder.open({ folder, maxBytes: 1, maxAgeDays: 1 }, silent);
    const recording = record(recordings, startMatch());
    await vi.waitUntil(() =>
      recordingFile(recording.file)
        .then(Recording.open)
        .catch(() => false),
    );
    const isKept = async () => {
      utimesSync(recording.file, 1, 1);
      await recordings.keepPruned(0);
      recordings.close();
      return readdirSync(folder).length === 1;
    };
    expect(await isKept()).toBe(true);
    await recording.close();
    expect(await isKept()).toBe(false);
  });
});

describe('after a crash', () => {
  const search = { game: 'skirmish', modifiedSinceMs: 1e9, key: KEY, onUnreadable: vi.fn() };

  test('only recent recordings of this game that have no end are found', async () => {
    const cut = await recordRoom({ ...startMatch(), room: 'cut' }, 20, { isCut: true });
    await recordRoom({ ...startMatch(), room: 'closed' }, 20);
    await recordRoom({ ...startMatch(skirmish({ name: 'duel' })), room: 'other' }, 20, { isCut: true });
    utimesSync(await recordRoom({ ...startMatch(), room: 'old' }, 20, { isCut: true }), 1, 1);
    writeFileSync(join(folder, 'junk.retick'), 'junk');
    expect(await findUnfinished(folder, search)).toMatchObject([{ room: 'cut', file: cut }]);
    expect(search.onUnreadable.mock.calls).toMatchObject([
      [join(folder, 'junk.retick'), { reason: 'not-a-recording' }],
    ]);
  });

  test('a match goes on from its last whole tick as if nothing had happened, and is not found again', async () => {
    await recordRoom(startMatch(), 155, { isCut: true });
    const [{ recording, room }] = await findUnfinished(folder, search);
    const { authority, seating } = await lastStateOf(game.blueprint, recording);
    expect(seating).toMatchObject({ seats: [1, 3].map((id) => ({ id, userId: `user-${id}` })), lastPlayer: 3 });

    await vi.waitUntil(() => Date.now() > recording.info.startedAtMs);
    const file = await recordRoom(
      { room, authority, seating, simulation: new Authoritative(game.blueprint, authority) },
      45,
    );
    const { checksums } = recordMatch();
    const ticks = [];
    for await (const entry of (await Recording.open(await recordingFile(file))).entries())
      if (entry.kind === 'tick') ticks.push(entry.checksum);
    expect(ticks).toEqual(checksums.slice(156));
    expect(await findUnfinished(folder, search)).toEqual([]);
  });

  test('a recovered room whose new recording fails at once is not found again in its old one', async () => {
    const file = await recordRoom(startMatch(), 20, { isCut: true });
    const recordings = await RecordingFolder.open(folder, silent);
    recordings.recoveredFrom.set(startMatch().room, file);
    const part = recordings.begin(startMatch().room, new Date(), () => {});
    part.writer.fail(new Error('ENOSPC'));
    await part.finish();
    expect(await findUnfinished(folder, search)).toEqual([]);
    expect(readdirSync(folder)).toEqual([basename(file).replace('.retick', '.stopped.retick')]);
  });

  test('a build that plays the match otherwise may not take it up', async () => {
    const { pieces } = recordMatch({ ticks: 100 });
    const recording = await Recording.open(concat(pieces.slice(0, -2)));
    await expect(lastStateOf(skirmish({ slipAt: 90 }).blueprint, recording)).rejects.toThrow('at tick 90');
  });
});
