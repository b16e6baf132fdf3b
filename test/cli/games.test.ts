// Game modules as users write them, mistakes included.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadGame } from '../../tools/cli/load-game.ts';
import { folderWith, MAIN, retick } from './run.ts';

const IMPORT = "import { defineGame } from 'retick';\n";
const GAME = `${IMPORT}export default defineGame({ name: 'plain' });\n`;
const load = (files: Parameters<typeof folderWith>[0], entry = 'game.ts') => loadGame(join(folderWith(files), entry));
const synctest = (source: string) =>
  retick(['synctest', 'game.ts', '--ticks', '2', '--json'], { cwd: folderWith({ 'game.ts': source }) });

describe('loading a game', () => {
  test.each([
    ['a syntax error', `${IMPORT}const = 1;`, /loaded: \S*game.ts:2: Expected identifier/],
    ['a missing module', `import './gone.ts';`, /loaded: \S*game.ts:1: Could not resolve ".\/gone.ts"$/],
    ['a name that Retick lacks', `import { fly } from 'retick';\nfly();`, /game.ts:1: No matching export .* "fly"$/],
    ['no default export', `${IMPORT}export const game = defineGame({ name: 'a' });`, /does not export a game/],
    ['a throw of no error', 'throw null;', /loaded: null$/],
    ['a legacy code page', Buffer.from(`${GAME}export const name = 'Zoë';`, 'latin1'), /game.ts is not in UTF-8/],
    ['UTF-16', Buffer.from(`\ufeff${GAME}`, 'utf16le'), /game.ts is not in UTF-8/],
  ])('names %s', async (_, source, message) => {
    await expect(load({ 'game.ts': source })).rejects.toThrow(message);
  });

  test('takes an extension in capitals', async () => {
    const { exports } = await load(
      { 'GAME.TS': `${GAME}export const here: string = import.meta.filename;` },
      'GAME.TS',
    );
    expect(exports.here).toMatch(/GAME\.TS$/);
  });

  test('names the examples if there is no such file', async () => {
    await expect(loadGame('areena')).rejects.toThrow(/no game at areena.* arena, kickoff, puck/);
  });

  test('gives each module its own import.meta', async () => {
    const { exports, file } = await load({
      'game.ts': `${GAME}export * from './maps/map.ts';\nexport const here = import.meta.filename;`,
      'maps/map.ts': `import { readFileSync } from 'node:fs';
        export const map: string = readFileSync(new URL('map.txt', import.meta.url), 'utf8');`,
      'maps/map.txt': 'the map',
      'map.txt': 'another file',
    });
    expect([exports.map, exports.here]).toEqual(['the map', file]);
  });

  test('takes CommonJS that requires a package and a part of Node', async () => {
    const source = `const { basename } = require('node:path');
      module.exports = require('retick').defineGame({ name: basename(require('names')) });`;
    const files = { 'game.cjs': source, 'node_modules/names/index.js': "module.exports = 'a/old';" };
    expect((await load(files, 'game.cjs')).game.name).toBe('old');
  });
});

describe('a command has one result and ends, with a game that', () => {
  test('is defined wrongly, whose line it names', async () => {
    const { code, out, err } = await synctest(`${IMPORT}\nexport default defineGame({ name: 'a', tickRate: -1 });`);
    expect([code, JSON.parse(out).ok]).toEqual([1, false]);
    expect(err).toMatch(/^error: game.ts could not be loaded: game.ts:3: .*tickRate.*\n$/);
  });

  test('writes to standard output and keeps a timer', async () => {
    const { code, out, err } = await synctest(`${GAME}process.stdout.write('noise'); setInterval(() => {}, 1000);`);
    expect([code, JSON.parse(out).ok, err]).toEqual([0, true, 'noise']);
  });

  test.each([
    ['waits for ever', 'await new Promise(() => {});', 'cut short'],
    ['throws from a timer', "await new Promise(() => setTimeout(() => { throw new Error('Late.'); }));", 'Late.'],
  ])('%s', async (_, line, error) => {
    const { code, out } = await synctest(GAME + line);
    expect([code, JSON.parse(out)]).toEqual([1, { ok: false, error: expect.stringContaining(error) }]);
  });
});

test('a failed check exits with 1 even if no one reads its output', async () => {
  const child = spawn(process.execPath, [MAIN, 'synctest', 'test/testing/games/dice.ts', '--seed', '9']);
  child.stdout.destroy();
  expect(await once(child, 'exit')).toEqual([1, null]);
});
