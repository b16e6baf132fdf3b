import { execFile } from 'node:child_process';
import { describe, expect, test } from 'vitest';

/** The second word names a file in `games`. */
function retick(line) {
  const [command, game, ...flags] = line.split(' ');
  const args = ['dist/tools/cli/main.js', command, `test/testing/games/${game}.ts`, ...flags];
  return new Promise((done) =>
    execFile(process.execPath, args, (error, out, err) => done({ code: error?.code ?? 0, out, err })),
  );
}

const asJson = async (line) => {
  const { code, out } = await retick(`${line} --json`);
  return { code, ...JSON.parse(out) };
};

describe.concurrent('retick', () => {
  test('soak exits with 0, and prints its counts', async () => {
    const result = await asJson('soak sound --seed 4 --players 2 --seconds 2');
    expect(result).toMatchObject({ code: 0, ok: true, seed: 4, rollbacks: expect.any(Number) });
    expect(result.ticks).toBeGreaterThan(120);
  });

  test('soak exits with 1 for a game that throws, gives the seed that it picked, and keeps logs out of JSON', async () => {
    const error = 'culprit failed at tick 40: out of luck';
    expect(await asJson('soak crash --seconds 2')).toMatchObject({
      code: 1,
      ok: false,
      error,
      seed: expect.any(Number),
    });
  });

  test('synctest exits with 0 for a sound game', async () => {
    const result = await asJson('synctest sound --seed 4 --ticks 50');
    expect(result).toEqual({ code: 0, ok: true, seed: 4, ticks: 50, warnings: [] });
  });

  test('synctest exits with 1 for a broken one, and names the fault', async () => {
    const { code, out } = await retick('synctest dice --seed 9');
    expect(code).toBe(1);
    expect(out).toMatch(/^warning: Math.random .*\nFAILED: Tick 20: Luck.value is .* by culprit.\n.* --seed 9\.\n$/);
  });

  test('--room-options reaches the game, and is checked', async () => {
    const lines = ['soak night --room-options {"isNight":true}', 'synctest night --room-options {"night":true}'];
    expect(await Promise.all(lines.map(asJson))).toMatchObject([
      { code: 1, error: expect.stringContaining('wolves') },
      { code: 2, error: expect.stringContaining('no field "night"') },
    ]);
  });

  test('wrong usage exits with 2', async () => {
    const results = await Promise.all(['soak sound --players 65', 'synctest sound --ticks 0'].map(asJson));
    expect(results).toMatchObject([
      { code: 2, ok: false, error: 'A room of skirmish holds at most 64 players.' },
      { code: 2, ok: false, error: expect.stringContaining('--ticks') },
    ]);
  });
});
