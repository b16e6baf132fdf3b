import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { withProgress } from '../../tools/cli/replay-input.ts';
import { KEY, recordMatch } from './match.ts';

const MAIN = resolve('dist/tools/cli/main.js');
const folder = mkdtempSync(join(tmpdir(), 'retick-commands-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const { bytes } = recordMatch({ key: KEY, ticks: 130 });
const files = { 'a.retick': bytes, 'cut.retick': bytes.subarray(0, -900), 'bad.retick': bytes.with(900, ~bytes[900]) };
for (const [name, content] of Object.entries({ ...files, 'notes.txt': 'some notes of mine', key: KEY }))
  writeFileSync(join(folder, name), content);

/** GAME and FASTER stand for the paths of two builds. */
function retick(line: string): Promise<{ code: number; out: string; err: string }> {
  const args = line
    .split(' ')
    .map((word) => (/^[A-Z]+$/.test(word) ? resolve(`test/replay/games/${word.toLowerCase()}.ts`) : word));
  return new Promise((done) =>
    execFile(process.execPath, [MAIN, ...args], { cwd: folder }, (error, out, err) =>
      done({ code: Number(error?.code ?? 0), out, err }),
    ),
  );
}

describe.concurrent('retick', () => {
  test('replay info needs no game, says when a file is cut, and names what is wrong with the rest', async () => {
    const { code, out, err } = await retick('replay info a.retick cut.retick bad.retick notes.txt gone.retick');
    expect(code).toBe(1);
    expect(out).toMatch(/game +skirmish, version 1\n.*ending +closed\n.*ending +cut short.*2 of 5 recordings/s);
    expect(err.trim().split('\n').slice(1)).toEqual([
      expect.stringMatching(/^error: bad.retick: The recording is damaged in the record at byte \d+/),
      'error: notes.txt: This is not a Retick recording: it does not start like one.',
      'error: Cannot read gone.retick: there is no such file.',
    ]);
  });

  test('replay verify passes what soak recorded', async () => {
    const soaked = JSON.parse((await retick('soak GAME --seed 2 --seconds 2 --record soak.retick --json')).out);
    const { code, out } = await retick('replay verify soak.retick --game GAME --json');
    expect([code, JSON.parse(out)]).toMatchObject([0, { ok: true, ticks: soaked.ticks, ending: 'closed' }]);
  });

  test('replay verify fails the copy that replay tamper wrote', async () => {
    const edit = '{"kind":"toggle","tick":12,"column":"2.fire"}';
    await retick(`replay tamper a.retick --game GAME --key-file key --edit ${edit} --out forged.retick`);
    const { code, out } = await retick('replay verify forged.retick --game GAME --key-file key');
    expect([code, out]).toEqual([1, expect.stringMatching(/FAILED after 11 matching ticks.\nTick 12/)]);
  });

  test('replay tamper, given no edits, tries the verifier', async () => {
    const { code, out } = await retick('replay tamper a.retick --game GAME --key-file key --runs 3 --json');
    expect([code, JSON.parse(out)]).toMatchObject([0, { ok: true, ticks: 130, refused: { nothing: 3 } }]);
  });

  test('replay diff names the system in which two builds part', async () => {
    const { code, out } = await retick('replay diff a.retick --game GAME --other-game FASTER');
    expect([code, out]).toEqual([
      1,
      expect.stringMatching(/^Tick 100: entity 2 Position.*\nThey part in the system move/),
    ]);
  });

  test('replay export writes CSV for a .csv file', async () => {
    const { out } = await retick('replay export a.retick --game GAME --include events --out events.csv --json');
    expect(JSON.parse(out)).toMatchObject({ ok: true, ticks: 130, rows: 7 });
    expect(readFileSync(join(folder, 'events.csv'), 'utf8')).toContain(
      `5,join,2,"user-2",,joinOptions,,,"'=SUM(A1:A9)"`,
    );
  });

  test('replay view serves the page with the draw.ts beside the game, until it is told to stop', async (context) => {
    const from = (name: string) => JSON.stringify(resolve('test/replay/games', name));
    writeFileSync(join(folder, 'game.ts'), `export { default } from ${from('game.ts')};`);
    writeFileSync(join(folder, 'draw.ts'), `export { draw } from ${from('painter.ts')};`);
    const child = spawn(process.execPath, [MAIN, ...'replay view a.retick --game game.ts --json'.split(' ')], {
      cwd: folder,
    });
    context.onTestFinished(() => void child.kill('SIGKILL'));
    const { url } = JSON.parse(String(await once(child.stdout, 'data')));
    expect(await (await fetch(`${url}viewer.js`)).text()).toContain('painter.ts');
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  test.each([
    ['replay export a.retick --game GAME --out a.retick --force', 'is the recording itself'],
    ['soak GAME --record notes.txt', 'notes.txt exists'],
  ])('%s is wrong usage, and loses nothing', async (line, message) => {
    expect(await retick(line)).toMatchObject({ code: 2, err: expect.stringContaining(message) });
    expect(readFileSync(join(folder, 'a.retick')).length).toBe(bytes.length);
    expect(readFileSync(join(folder, 'notes.txt'), 'utf8')).toBe('some notes of mine');
  });

  test.runIf(existsSync('/dev/full'))('soak says so if the disk is full', async () => {
    const result = await retick('soak GAME --seconds 1 --record /dev/full');
    expect(result).toMatchObject({ code: 1, err: expect.stringContaining('Cannot record to /dev/full (ENOSPC)') });
  });
});

test('work shows its progress once it has lasted a second', async () => {
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  await withProgress('Verifying', async (onProgress) => {
    for (const done of [500, 2000, 2001]) {
      now.mockReturnValue(done);
      onProgress(done, 8000);
    }
  });
  const lines = write.mock.calls.flat().filter((line) => String(line).includes('%'));
  vi.restoreAllMocks();
  expect(lines).toEqual([expect.stringContaining('Verifying: 25%, about 6 s left')]);
});
