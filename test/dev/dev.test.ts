// `npm run test:package` tries Vite's server, the templates, and two hundred saves.
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { connect } from 'retick/client';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { loadGame } from '../../tools/cli/load-game.ts';
import { folderWith, MAIN, retick } from '../cli/run.ts';
import { sharedBrowser, until } from '../support/tab.ts';
import { editor, GAME, owns, PAGE, runServer, shows } from './project.ts';

const { newTab } = sharedBrowser();
const FILES = {
  'game.ts': GAME,
  'step.ts': 'export const STEP = 1;',
  'page/index.html': '<!doctype html><link rel="icon" href="data:,"><script type="module" src="main.js"></script>',
  'page/main.ts': PAGE,
};

async function start(command, file, files = {}, flags = []) {
  const folder = folderWith({ ...FILES, ...files });
  return {
    folder,
    edit: editor(folder),
    ...(await runServer(folder, [process.execPath, MAIN, command, file, ...flags])),
  };
}

test('pages come back to their seats after a save, a broken build, a throw and a world that does not fit', async (context) => {
  const [ada, bob] = [await newTab(context), await newTab(context)];
  const { address, edit, says } = await start('dev', 'game.ts');
  await ada.goto(`${address}/#Ada`);
  const { room } = await owns(ada, { player: 1 });
  await bob.goto(`${address}/#Bob`);
  await owns(bob, { room, player: 2 });
  // A mark that only a world that was carried over has.
  edit('game.ts', 'each.n++;', 'each.n = Math.max(each.n + 1, 1e6);');
  await says(/carried over/);
  edit('game.ts', 'each.n = Math.max(each.n + 1, 1e6);', 'each.n++;');
  edit('step.ts', '1', '2');
  const areBack = async (step) => [
    await owns(ada, { room, player: 1, name: 'Ada', step }),
    await owns(bob, { room, player: 2, name: 'Bob', step }),
  ];
  await areBack(2);

  edit('step.ts', '= 2', '= = 3');
  await says(/step\.ts:1:21: Unexpected "="/);
  await shows(ada, /could not be built.*step\.ts:1:21/s);
  await areBack(2);

  edit('game.ts', 'each.n++;', "throw new Error('<b>Oops</b>');");
  edit('step.ts', '= = 3', '= 3');
  await says(/count threw at tick \d+\ngame\.ts:6:11: <b>Oops<\/b>/);
  await shows(bob, /<b>Oops<\/b>.*game\.ts:6:11/s);
  expect((await fetch(`${address}/healthz`)).status).toBe(200);

  edit('game.ts', "throw new Error('<b>Oops</b>');", 'each.n++;');
  for (const { n } of await areBack(3)) expect(n).toBeGreaterThanOrEqual(1e6);
  expect(await bob.getByRole('alert').count()).toBe(0);

  edit('step.ts', '3', '4');
  edit('game.ts', 'n: field.int()', 'n: field.int(0, 99_999)');
  await says(/starts afresh.*Count\.n does not fit/);
  await shows(ada, /starts afresh.*Count\.n does not fit/s);
  for (const { n } of await areBack(4)) expect(n).toBeLessThan(99_999);
  await bob.close();

  edit('page/main.ts', "'first'", "'second");
  await shows(ada, /page could not be built.*page\/main\.ts:7:/s);
  edit('page/main.ts', "'second", "'second'");
  await until(ada, () => document.title === 'second');
  await owns(ada, { room, player: 1 });

  edit('game.ts', 'each.n++;', "if (globalThis.document) throw new Error('Only here');");
  await says(/count threw at tick \d+ in a page\ngame\.ts:6:\d+: Only here/);
  await shows(ada, /Only here.*game\.ts:6:/s);
});

const SERVER = `import game from './game.ts';
export const serveOptions = {
  authenticate: ({ token }) => token,
  fetch: async (request) => new Response(\`got \${await request.text()}\`),
  onStart: (server) => console.log('started with', [...server.rooms.keys()]),
  onRoomClose: (room) => console.log('closed', room.name),
};
export default game;`;

test('it starts broken, outlives a game that exits, uses serveOptions, and closes its rooms at the end', async () => {
  const files = { 'server.ts': `import './later.ts';\n${SERVER}` };
  const { address, edit, says, folder, child, ended } = await start('dev', 'server.ts', files);
  await says(/server\.ts:1:8: Could not resolve/);
  expect((await fetch(`${address}/healthz`)).status).toBe(503);
  writeFileSync(join(folder, 'later.ts'), '\nnull.x;');
  await says(/could not be loaded\nlater\.ts:2:\d+: Cannot read/);
  edit('later.ts', 'null.x;', '// Nothing.');
  await says(/rules were loaded/);

  const { game, exports } = await loadGame(join(folder, 'game.ts'));
  await expect(connect(game, address)).rejects.toMatchObject({ reason: 'unauthorized' });
  expect(await (await fetch(`${address}/api`, { method: 'POST', body: 'this' })).text()).toBe('got this');
  const client = await connect(game, address, { token: 'ada', room: 'den' });
  onTestFinished(() => client.leave());
  const step = () => client.confirmed.query(exports.Count).single()[0].step;

  edit('game.ts', 'each.n++;', 'process.exit(7);');
  await says(/exited with code 7/);
  edit('step.ts', '1', '2');
  edit('game.ts', 'process.exit(7);', 'each.n++;');
  await expect.poll(step, { timeout: 60_000 }).toBe(2);
  await says(/started with \[ .*den/);
  edit('game.ts', 'systems:', 'setup() {}, systems:');
  await says(/carried over\.\nIts setup has changed/);

  // A script of another site does not have the key that is in the page.
  const stranger = new WebSocket(`${address.replace('http', 'ws')}/@retick/dev.js?guess-1`);
  const heard = await new Promise((resolve) => stranger.on('message', (data) => resolve(JSON.parse(data))));
  expect(heard).toEqual({ state: { build: '', isHalted: false, notes: [] } });
  const renamed = await new Promise((resolve) =>
    request(address, { headers: { host: 'game.example' } }, resolve).end(),
  );
  expect(renamed.statusCode).toBe(403);

  child.kill('SIGTERM');
  await says(/closed den/);
  expect(await ended).toEqual([0, null]);
});

const STORING = `import game from './game.ts';
export const serveOptions = {
  loadRoom: () => undefined,
  onRoomClose: (room) => console.log('stored', room.save().length),
};
export default game;`;

test('a world that is stored is not closed by a throw, and starts afresh only when asked to', async () => {
  const { address, edit, says, folder, child, ended } = await start('dev', 'server.ts', { 'server.ts': STORING });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const { game } = await loadGame(join(folder, 'game.ts'));
  const client = await connect(game, address, { room: 'den' });
  onTestFinished(() => client.leave());

  edit('game.ts', 'each.n++;', "throw new Error('Oops');");
  await says(/count threw at tick/);
  edit('game.ts', 'n: field.int()', 'n: field.string()');
  await says(/den does not fit the new rules\n.*Count\.n/);
  child.kill('SIGTERM');
  await ended;
  expect(output).not.toMatch(/onRoomClose|stored \d/);
});

test('retick serve has none of it, and takes the same serveOptions', async () => {
  const { address } = await start('serve', 'server.ts', { 'server.ts': SERVER }, ['--static', 'page']);
  const textOf = async (path) => (await fetch(address + path)).text();
  expect(await textOf('/')).toBe(FILES['page/index.html']);
  expect(await textOf('/@retick/dev.js')).toBe('got ');
  expect(await textOf('/main.js')).not.toMatch(/sourceMappingURL|@retick|retick-dev/);
});

test('a wrong command says what is wrong', async () => {
  expect(await retick(['dev', 'arena', '--static', 'nowhere'])).toMatchObject({
    code: 2,
    err: expect.stringContaining('nowhere does not exist'),
  });
});
