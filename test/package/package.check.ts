import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { connect } from 'retick/client';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import arena from '../../examples/arena/game.ts';
import { loadGame } from '../../tools/cli/load-game.ts';
import { launchChromium } from '../support/chromium.ts';
import { programPath, requireProgram } from '../support/programs.ts';
import { root } from '../support/typecheck.ts';
import { RUNTIME_FLAGS, RUNTIMES, run, startServer } from './outside.ts';

const INSTALL = 'npm install --no-audit --no-fund';
const home = mkdtempSync(join(tmpdir(), 'retick-package-'));
const projects = { tarball: join(home, 'from-tarball'), git: join(home, 'from-git') };

const PLAY = `
  import { connect } from 'retick/client';
  import { serve } from 'retick/server';
  import { component, defineGame, field, mut, query, system } from 'retick';
  const Count = component('Count', { n: field.int() });
  const count = system('count', { all: query(mut(Count)) }, ({ all }) => all.each((each) => each.n++));
  const game = defineGame({ name: 'count', systems: [count], onJoin: (player) => player.spawn(Count) });
  const server = await serve(game, { port: 0, logger: false });
  const client = await connect(game, server.url);
  const counted = () => client.confirmed.query(Count).single()[0].n;
  while (counted() < 10) await new Promise((resolve) => setTimeout(resolve, 10));
  client.leave();
  await server.close();
  console.log(JSON.stringify({ node: process.versions.node, transport: server.transport }));
`;

async function install(folder, source) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  await run(folder, `${INSTALL} ${source}`);
  cpSync(join(root, 'examples/starter'), join(folder, 'own'), { recursive: true });
  writeFileSync(join(folder, 'play.js'), PLAY);
}

beforeAll(async () => {
  await run(root, `npm pack --pack-destination ${home}`);
  await install(projects.tarball, join(home, readdirSync(home)[0]));
  await install(projects.git, `git+file://${root}`);
});
afterAll(() => rmSync(home, { recursive: true, force: true }));

async function expectArena(folder, retick = 'npx retick') {
  const { address } = await startServer(folder, `${retick} serve arena`);
  expect(await (await fetch(`${address}/healthz`)).json()).toMatchObject({ ok: true, game: 'arena' });
  expect(await (await fetch(`${address}/main.js`)).text()).toContain('requestAnimationFrame');
}

/** npm alone gets the signal, as it does from a supervisor or as a container's first process. */
async function expectDrain({ address, child }, game) {
  const client = await connect(game, address);
  const exited = once(child, 'exit');
  child.kill('SIGTERM');
  await expect.poll(async () => (await fetch(`${address}/healthz`)).status, { timeout: 4000 }).toBe(503);
  expect([client.state, child.exitCode, child.signalCode]).toEqual(['connected', null, null]);
  client.leave();
  await exited;
  await expect(fetch(`${address}/healthz`)).rejects.toThrow();
}

describe.each(Object.entries(projects))('installed from %s', (source, folder) => {
  test('serves the arena', () => expectArena(folder));

  test("soaks, records and verifies a user's own TypeScript game", async () => {
    const soaked = await run(folder, 'npx retick soak own/game.ts --seconds 5 --record match.retick --json');
    const verified = await run(folder, 'npx retick replay verify match.retick --game own/game.ts --json');
    expect(JSON.parse(soaked).ok).toBe(true);
    expect(JSON.parse(verified)).toMatchObject({ ok: true, ticks: JSON.parse(soaked).ticks });
  });

  test('writes a game that starts with one command, and passes its own test', async () => {
    const game = join(home, `${source} game`);
    await run(folder, `npx retick init "${game}"`);
    const server = await startServer(game, 'exec npm start');
    expect(await (await fetch(`${server.address}/healthz`)).json()).toMatchObject({ ok: true, game: `${source}-game` });
    await expectDrain(server, (await loadGame(join(game, 'game.ts'))).game);
    expect(await run(game, 'NO_COLOR=1 npm test')).toMatch(/Tests +1 passed/);
  });
});

test.for(['this Node', ...RUNTIMES] as const)('plays, and checks a game, on %s', async (runtime, context) => {
  const isOwn = runtime === 'this Node';
  if (!isOwn) requireProgram(context, runtime);
  const command = [isOwn ? process.execPath : programPath(runtime), ...(RUNTIME_FLAGS[runtime] ?? [])].join(' ');
  const { node, transport } = JSON.parse(await run(projects.tarball, `${command} play.js`));
  if (runtime.startsWith('node')) expect(`node${node}`).toMatch(`${runtime}.`);
  expect(transport).toMatch(node.startsWith('20.') ? /^uWebSockets/ : /^ws$/);
  const retick = `${command} node_modules/retick/dist/tools/cli/main.js`;
  expect(JSON.parse(await run(projects.tarball, `${retick} synctest own/game.ts --json`)).ok).toBe(true);
  await expectArena(projects.tarball, retick);
});

test('SIGTERM to npm start drains the server of a checkout', async () => {
  await expectDrain(await startServer(root, 'exec npm start'), arena);
});

// It suggests `imports` in place of `browser`, but that would lead the source, too, to a built module.
test('passes publint', async () => {
  expect(await run(root, 'NO_COLOR=1 npx publint --strict --level warning')).toContain('All good');
});

test.each(['nodenext', 'preserve'])('has types for the entry points with module %s', async (module) => {
  const folder = projects.tarball;
  const compilerOptions = {
    module,
    target: 'es2022',
    strict: true,
    noEmit: true,
    allowImportingTsExtensions: true,
    types: ['node'],
    typeRoots: [join(root, 'node_modules/@types')],
  };
  writeFileSync(
    join(folder, 'types.ts'),
    `import { createMatch } from 'retick/testing';
     import game from './own/game.ts';
     createMatch(game).join().controls = { jump: true };`,
  );
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ compilerOptions, files: ['types.ts', 'own/server.ts', 'own/page/main.ts'] }),
  );
  expect(
    await run(folder, `node ${join(root, 'node_modules/typescript/bin/tsc')} -p . --pretty false || true`),
  ).toMatch(/^types\.ts\(3,\d+\): error TS2353: .*'jump' does not exist in type .*\n?$/);
});

test("bundles with a user's own bundler, and plays under a policy without unsafe-eval", async (context) => {
  requireProgram(context, 'chromium');
  const page = join(projects.tarball, 'own/page');
  const { metafile } = await build({
    entryPoints: [join(page, 'main.ts')],
    outfile: join(page, 'main.js'),
    bundle: true,
    format: 'esm',
    platform: 'browser',
    metafile: true,
  });
  expect(Object.values(metafile.outputs).flatMap(({ imports }) => imports)).toEqual([]);
  const policy = `<head><meta http-equiv="Content-Security-Policy" content="script-src 'self'">`;
  writeFileSync(join(page, 'index.html'), readFileSync(join(page, 'index.html'), 'utf8').replace('<head>', policy));
  const { address } = await startServer(projects.tarball, 'npx retick serve own/game.ts --static own/page');

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const tab = await browser.newPage();
  const errors = [];
  tab.on('pageerror', (error) => errors.push(error));
  await tab.goto(`${address}/`);
  const isPlayerAt = (x) =>
    document.querySelector('canvas').getContext('2d').getImageData(x, 478, 1, 1).data[1] === 0xe0;
  await expect.poll(() => tab.evaluate(isPlayerAt, 500), { timeout: 30_000 }).toBe(true);
  await tab.keyboard.down('ArrowLeft');
  await expect.poll(() => tab.evaluate(isPlayerAt, 2), { timeout: 30_000 }).toBe(true);
  expect(errors).toEqual([]);
});
