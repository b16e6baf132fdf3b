import { openReplay, RecordingError } from 'retick';
import { describe, expect, test } from 'vitest';
import { bundleForBrowser } from '../../server/static/bundle.ts';
import { Random } from '../../shared/math/random.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import { saveState } from '../../shared/sim/save.ts';
import { verifyReplay } from '../../tools/replay/verify.ts';
import { folderWith } from '../cli/run.ts';
import game from './games/game.ts';
import { Rules, skirmish, Talk } from './games/rules.ts';
import { recordMatch, recordsOf, say, sealed, startMatch, withHappening } from './match.ts';

const { bytes, checksums } = recordMatch();

test('steps through the very states of the match, then stops', async () => {
  const replay = await openReplay(game, bytes);
  const seen = [replay.checksum()];
  while (await replay.step()) seen.push(replay.checksum());
  expect(seen).toEqual(checksums);
  expect(new Set(seen).size).toBe(201);
  expect(replay.divergedAt).toBeUndefined();
  expect(replay.world.resource(Rules).size).toBe(20);
  expect(replay.world.resource(Talk).lines.at(-1)).toBe('hello, "you" \ud83d\ude00 200');
  expect(replay.info).toMatchObject({ game: 'skirmish', room: 'lobby', seed: 'test seed', ending: 'closed' });
});

test('seeks both ways, and knows who is seated wherever it lands', async () => {
  const replay = await openReplay(game, new Blob([bytes]));
  const random = new Random('seeks');
  for (const tick of [200, 0, 60, 59, 61, 150, 149, ...Array.from({ length: 30 }, () => random.int(0, 200))]) {
    await replay.seek(tick);
    const seated = [1, 2, 3].filter((id) => tick >= 4 * id - 3 && !(id === 2 && tick >= 150));
    expect([replay.tick, replay.checksum(), replay.divergedAt]).toEqual([tick, checksums[tick], undefined]);
    expect(replay.players).toEqual(seated.map((id) => ({ id, userId: `user-${id}` })));
  }
});

test('calls that overlap take their turns, and a refused one spoils none', async () => {
  const replay = await openReplay(game, bytes);
  const calls = await Promise.allSettled([replay.seek(130), replay.seek(201), replay.seek(20), replay.step()]);
  expect(calls[1]).toMatchObject({ reason: { message: expect.stringContaining('from 0 to 200, but is 201') } });
  expect(replay.checksum()).toBe(checksums[21]);
});

test('says where another build leaves the recording', async () => {
  const replay = await openReplay(skirmish({ fasterFrom: 30 }), bytes);
  await replay.seek(50);
  expect(replay.divergedAt).toBe(30);
});

test('never plays past a tick that it cannot read', async () => {
  const frames = withHappening(30, { ...say(1, ''), name: 'Heal', value: [5] });
  const replay = await openReplay(game, recordMatch({ frames, ticks: 40 }).bytes);
  await expect(replay.seek(35)).rejects.toThrow(
    'Tick 30: player 1 sends Heal, which is no message that they may send.',
  );
  await expect(replay.step()).rejects.toBeInstanceOf(RecordingError);
  expect(replay.tick).toBe(29);
});

test('a match may start at a tick beyond 32 bits', async () => {
  const late = recordMatch({ start: startMatch(game, 2 ** 40), ticks: 70 });
  const replay = await openReplay(game, late.bytes);
  await replay.seek(2 ** 40 + 65);
  expect(replay.checksum()).toBe(late.checksums[65]);
});

test('a recording may start from a saved state, with players seated', async () => {
  const authority = { seed: 'test seed', state: saveState(recordMatch({ ticks: 100 }).simulation.store) };
  const seating = { seats: [1, 2, 3].map((id) => ({ id, userId: `user-${id}` })), lastPlayer: 3 };
  const start = { room: 'lobby', authority, seating, simulation: new Authoritative(game.blueprint, authority) };
  const resumed = recordMatch({ start, ticks: 100 });
  expect(resumed.checksums).toEqual(checksums.slice(100));
  expect(await verifyReplay(game, resumed.bytes)).toMatchObject({ ok: true, ticks: 100, info: { firstTick: 100 } });
  expect((await openReplay(game, resumed.bytes)).players).toEqual(seating.seats);
});

describe('a long recording', () => {
  test('is held as a bounded index and read in bounded pieces, and every keyframe is still found', async () => {
    const [header, keyframe, ticks] = await recordsOf(recordMatch({ ticks: 1 }).bytes);
    const pairs = Array.from({ length: 2500 }, (_, at) => [ticks, keyframe].map((each) => ({ ...each, tick: at + 1 })));
    const file = sealed([header, keyframe, ...pairs.flat()]);
    let largestRead = 0;
    const read = async (offset: number, length: number) => {
      largestRead = Math.max(largestRead, length);
      return file.slice(offset, offset + length);
    };
    const recording = await Recording.open({ size: file.length, read });
    expect(recording.info.keyframes).toBe(2501);
    expect(Reflect.get(recording, 'index').length).toBeLessThan(1024);
    for (const tick of [2500, 1, 1234, 1235, 0]) expect((await recording.landmarkFor(tick)).tick).toBe(tick);
    expect(largestRead).toBe(256 * 1024);
    expect(file.length).toBeGreaterThan(4 * largestRead);
  });
});

test('a page that does not open replays carries none of their code', async () => {
  const bundled = (name: string) =>
    bundleForBrowser({ contents: `import { ${name} } from 'retick'; console.log(${name});`, resolveDir: '.' });
  const traces = /shared\/replay|fflate|@noble/;
  expect(await bundled('openReplay')).toMatch(traces);
  expect(await bundled('defineGame')).not.toMatch(traces);
});

test("a page can take the game from a server's module, unless loading that module needs Node", async () => {
  const bundled = (rest: string) => {
    const server = `import { readFile } from 'node:fs/promises';
      import { jwtAuth } from 'retick/server';
      export default 'the game';
      export const serveOptions = { fetch: () => readFile('results'), ${rest} };`;
    const resolveDir = folderWith({ 'server.ts': server });
    return bundleForBrowser({ contents: "import game from './server.ts'; console.log(game);", resolveDir });
  };
  const script = await bundled('');
  expect([script.includes('the game'), /import|results/.test(script)]).toEqual([true, false]);
  await expect(bundled('authenticate: jwtAuth({})')).rejects.toThrow(/^It needs .*, which a browser does not have/);
});
