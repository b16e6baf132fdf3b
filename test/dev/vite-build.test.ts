import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { createBuilder } from 'vite';
import { expect, test } from 'vitest';
import { retick } from '../../tools/dev/vite/index.ts';
import { folderWith } from '../cli/run.ts';
import { root } from '../support/typecheck.ts';
import { runServer } from './project.ts';

async function build(main, options = {}) {
  const folder = folderWith({
    'index.html': '<script type="module" src="/src/main.ts"></script>',
    'src/main.ts': main,
    'src/game.ts': "import { defineGame } from 'retick';\nexport default defineGame({ name: 'built' });",
    'src/rules.ts': "import './loot.server.ts';\nexport { default } from '@/game.ts';",
    'src/loot.server.ts': "console.log('The key is under the mat.');\nexport type Loot = 1;",
    'src/server/bank.ts': 'export const gold = 1;',
    'src/between.ts': "export * from './server/bank.ts';",
    'src/worker.ts': "import './loot.server.ts';",
  });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/retick'));
  const builder = await createBuilder({
    root: folder,
    configFile: false,
    logLevel: 'silent',
    resolve: { alias: { '@': join(folder, 'src') } },
    plugins: [retick({ server: 'src/rules.ts', ...options })],
  });
  await builder.buildApp();
  return folder;
}

test('a build has a page without the server code, and a server that serves it', async () => {
  const folder = await build("import type { Loot } from './loot.server.ts';\ndocument.title = 'hello' as Loot;");
  const assets = join(folder, 'dist/client/assets');
  expect(readdirSync(assets).map((name) => readFileSync(join(assets, name), 'utf8'))).toEqual([
    expect.not.stringContaining('mat.'),
  ]);
  const { address } = await runServer('/', [process.execPath, join(folder, 'dist/server/main.js')]);
  expect(await (await fetch(`${address}/healthz`)).json()).toMatchObject({ game: 'built' });
  // Relative, so that it is found behind a proxy that adds a path.
  const [, script] = /"\.(\/assets\/.*\.js)/.exec(await (await fetch(address)).text());
  expect(await (await fetch(address + script)).text()).toContain('hello');
});

test.each([
  ["import 'retick/server';", "src/main.ts imports 'retick/server', which is server code"],
  ["import 'node:fs';", "src/main.ts imports 'node:fs'"],
  ["import 'fs';", "src/main.ts imports 'fs'"],
  ["import '@/rules.ts';", /src\/main.ts imports '.*rules.ts'/],
  ["import('./loot.server');", "src/main.ts imports './loot.server'"],
  ["import './between.ts';", "src/between.ts imports './server/bank.ts'"],
  ["import text from './loot.server.ts?raw'; alert(text);", "imports './loot.server.ts?raw'"],
  ["alert(new URL('./loot.server.ts', import.meta.url));", 'loot.server.ts is server code'],
  [
    "new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });",
    "src/worker.ts imports './loot.server.ts'",
  ],
])('a page with %s fails the build', async (main, message) => {
  await expect(build(main)).rejects.toThrow(message);
});

test('a wrong option is named', async () => {
  expect(() => retick({ games: 'a.ts' })).toThrow('no option "games"');
  await expect(build('', { server: 'src/none.ts' })).rejects.toThrow('There is no game at');
});
