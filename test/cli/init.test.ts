// `npm run test:package` installs and plays what it writes.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadGame } from '../../tools/cli/load-game.ts';
import { folderWith, retick } from './run.ts';

test('init writes a game named after its folder, with its own copy of Retick', async () => {
  const folder = join(folderWith(), 'My Game!');
  expect(await retick(['init', folder])).toMatchObject({ code: 0, err: '' });
  const { name, dependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  expect([name, (await loadGame(join(folder, 'game.ts'))).game.name]).toEqual(['my-game', 'my-game']);
  const files = [dependencies.retick.replace('file:', ''), 'server.ts', 'page/index.html', 'game.test.ts'];
  expect(files.filter((file) => !existsSync(join(folder, file)))).toEqual([]);
});

test('init names the templates that it has', async () => {
  const folder = folderWith();
  expect(await retick(['init', folder, '--template', 'vue'])).toMatchObject({
    code: 2,
    err: expect.stringContaining('starter, react, three'),
  });
  expect(readdirSync(folder)).toEqual([]);
});

test('init overwrites nothing', async () => {
  const folder = folderWith({ 'game.ts': 'mine' });
  expect(await retick(['init', folder])).toMatchObject({
    code: 2,
    err: expect.stringContaining('not an empty folder'),
  });
  expect([readdirSync(folder), readFileSync(join(folder, 'game.ts'), 'utf8')]).toEqual([['game.ts'], 'mine']);
});

test('an init that fails leaves the folder as it was', async () => {
  const folder = folderWith({ '.git/HEAD': '' });
  const withoutNpm = await retick(['init', folder], { env: { PATH: folder } });
  expect(withoutNpm).toMatchObject({ code: 1, err: expect.stringContaining('npm could not pack') });
  expect(readdirSync(folder)).toEqual(['.git']);
});
