// A developer's day, from the packed package: each template is written, edited in a browser, tested and shipped.
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'retick/client';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { loadGame } from '../../tools/cli/load-game.ts';
import { editor, GAME, runServer, shows } from '../dev/project.ts';
import { launchChromium } from '../support/chromium.ts';
import { sharedBrowser, until } from '../support/tab.ts';
import { root } from '../support/typecheck.ts';
import { environment, run } from './outside.ts';

const home = realpathSync(mkdtempSync(join(tmpdir(), 'retick-dev-')));
const { newTab } = sharedBrowser(() => launchChromium({}, { hasWebGl: true }));
const start = (folder, command, variables = {}) => runServer(folder, ['sh', '-c', command], environment(variables));
const sees = (page, text) => page.getByText(text).waitFor({ timeout: 120_000 });

beforeAll(async () => {
  await run(root, `npm pack --pack-destination ${home}`);
  writeFileSync(join(home, 'package.json'), '{ "private": true, "type": "module" }');
  await run(home, 'npm install --no-audit --no-fund ./retick-*.tgz');
});
afterAll(() => rmSync(home, { recursive: true, force: true }));

/** In a folder of its own, so that it finds no package that it has not installed. */
async function init(template) {
  const outer = realpathSync(mkdtempSync(join(tmpdir(), 'retick-template-')));
  onTestFinished(() => rmSync(outer, { recursive: true, force: true }));
  const folder = join(outer, `my-${template}`);
  await run(home, `npx retick init ${folder} --template ${template}`);
  return { folder, edit: editor(folder) };
}

/** Takes the steps of the Dockerfile with no Docker, and starts what its last stage holds, less Vite. */
async function ship(folder) {
  const dockerfile = readFileSync(join(folder, 'Dockerfile'), 'utf8');
  await run(folder, /^RUN (.*)/m.exec(dockerfile)[1]);
  const image = `${folder}-image`;
  for (const [, from, to] of dockerfile.matchAll(/^COPY --from=build \/app\/(\S*) (\S+)/gm))
    cpSync(join(folder, from), join(image, to), { recursive: true, verbatimSymlinks: true });
  rmSync(join(image, 'node_modules/vite'), { recursive: true, force: true });
  const [command, health] = [/^CMD (.*)/m, /^HEALTHCHECK CMD (.*)/m].map((line) =>
    JSON.parse(line.exec(dockerfile)[1]),
  );
  const { address } = await runServer(image, command, environment({ NODE_ENV: 'production' }));
  writeFileSync(join(image, 'health.js'), health[2]);
  await run(image, `PORT=${new URL(address).port} node health.js`);
  return address;
}

/** Marks a page, so that a reload shows. */
async function mark(page) {
  await page.evaluate(() => Object.assign(window, { isMarked: true }));
  return () => page.evaluate(() => window.isMarked === true);
}

const players = async (address) => (await (await fetch(`${address}/healthz`)).json()).players;

test('the starter: a save shows in the page, which keeps its seat', async (context) => {
  const { folder, edit } = await init('starter');
  const { address, says } = await start(folder, 'npm run dev');
  const page = await newTab(context);
  await page.goto(address);
  const isPlayerAt = (x) =>
    document.querySelector('canvas').getContext('2d').getImageData(x, 478, 1, 1).data[1] === 0xe0;
  await until(page, isPlayerAt, 500);
  edit('game.ts', 'position.x + controls.x * SPEED * dt', 'position.x - SPEED * dt');
  await says(/carried over/);
  await until(page, isPlayerAt, 2);
  expect([await players(address), page.errors]).toEqual([1, []]);

  await page.goto(await ship(folder));
  await until(page, isPlayerAt, 2);
});

test('Vite with React: hot updates, new rules, errors, offline play and a build', async (context) => {
  const { folder, edit } = await init('react');
  const { address, says } = await start(folder, 'npm run dev -- --port 0');
  const page = await newTab(context, { width: 1000, height: 600 });
  page.setDefaultTimeout(120_000);
  await page.goto(address);
  await page.getByLabel('Name').fill('<i>Ada</i>');
  await page.getByText('Play online').click();
  await page.locator('li.own').waitFor();
  await page.keyboard.down('ArrowRight');
  await until(page, () => document.querySelector('li.own b').textContent !== '0');
  await page.keyboard.up('ArrowRight');
  const keepsItsSeat = async () => {
    await until(page, () => /^<i>Ada<\/i> [1-9]$/.test(document.querySelector('li.own').textContent));
    expect(await players(address)).toBe(1);
  };

  const isMarked = await mark(page);
  edit('src/Hud.tsx', 'Arrow keys move', 'Arrows move');
  edit('src/Field.tsx', '#ffd25e', '#ffffff');
  await sees(page, 'Arrows move');
  expect(await isMarked()).toBe(true);
  await keepsItsSeat();

  edit('src/game.ts', 'WIN = 5', 'WIN = 6');
  await sees(page, 'First to 6');
  await keepsItsSeat();
  expect(page.errors).toEqual([]);

  edit('src/game.ts', 'WIN = 6', 'WIN = = 6');
  await says(/src\/game\.ts:5:\d+: Unexpected token/);
  await shows(page, /src\/game\.ts:5:/);
  edit('src/game.ts', 'WIN = = 6;', "WIN = 7; import './later.ts';");
  await says(/later\.ts/);
  writeFileSync(join(folder, 'src/later.ts'), '');
  await sees(page, 'First to 7');
  edit('src/game.ts', 'if (!winner) return;', "if (!winner) throw new Error('No winner');");
  await says(/endRound threw at tick \d+\nsrc\/game\.ts:\d+:\d+: No winner\n/);
  await shows(page, /No winner.*> \d+ \| +if \(!winner\) throw/s);
  edit('src/game.ts', "if (!winner) throw new Error('No winner');", 'if (!winner) return;');
  await says(/carried over/);
  await shows(page, /carried over/);
  await keepsItsSeat();

  await page.getByText('Start afresh').click();
  await until(page, () => document.querySelector('li.own').textContent === '<i>Ada</i> 0');
  await page.getByText('Leave').click();
  await page.getByText('against a bot').click();
  await sees(page, 'Bot 1');
  await expect.poll(() => players(address), { timeout: 30_000 }).toBe(0);
  await page.goto('about:blank');
  expect(await (await fetch(`${address}/src/server.ts`)).text()).not.toContain('serveOptions');

  expect(await run(folder, 'NO_COLOR=1 npm test')).toMatch(/Tests +1 passed/);
  edit('src/main.tsx', 'import { App }', "import './server.ts';\nimport { App }");
  await expect(run(folder, 'npm run build')).rejects.toThrow(
    "src/main.tsx imports './server.ts', which is server code",
  );
  edit('src/main.tsx', "import './server.ts';\n", '');

  const shipped = await ship(folder);
  const assets = join(folder, 'dist/client/assets');
  expect(
    readdirSync(assets)
      .map((name) => readFileSync(join(assets, name), 'utf8'))
      .join(),
  ).not.toMatch(/retick-dev|@retick/);
  await page.goto(`${shipped}/?mode=online&name=Bob`);
  await sees(page, 'Bob');
});

test('three.js with physics: a hot update of the scene, new rules, and a start from nothing', async (context) => {
  const { folder, edit } = await init('three');
  const { address, says } = await start(folder, 'npm run dev -- --port 0');
  const page = await newTab(context, { width: 240, height: 160 });
  /** The picture can be read only in the frame that drew it. */
  const hasColour = ([red, green, blue]) =>
    new Promise(requestAnimationFrame).then(() => {
      const { width, height } = document.querySelector('canvas');
      const copy = new OffscreenCanvas(width, height).getContext('2d');
      copy.drawImage(document.querySelector('canvas'), 0, 0);
      const { data } = copy.getImageData(0, 0, width, height);
      const fits = (value, isHigh) => (isHigh ? value > 120 : value < 110);
      return data.some(
        (_, at) => at % 4 === 0 && [red, green, blue].every((isHigh, part) => fits(data[at + part], isHigh)),
      );
    });
  const [CRATES, MAGENTA] = [
    [true, true, false],
    [true, false, true],
  ];
  await page.goto(address);
  await sees(page, 'Arrow keys roll');
  await until(page, hasColour, CRATES);
  expect(await page.evaluate(hasColour, MAGENTA)).toBe(false);

  const isMarked = await mark(page);
  edit('src/scene.ts', '#5ee0c1', '#ff00ff');
  await until(page, hasColour, MAGENTA);
  expect(await isMarked()).toBe(true);
  edit('src/game.ts', 'PUSH = 70', 'PUSH = 80');
  await says(/carried over/);
  await shows(page, /carried over/);
  await until(page, hasColour, MAGENTA);
  expect([await players(address), page.errors]).toEqual([1, []]);
  await page.goto('about:blank');

  expect(await run(folder, 'NO_COLOR=1 npm test')).toMatch(/Tests +1 passed/);
  expect(await players((await start(folder, 'npm start')).address)).toBe(0);
  await page.goto(await ship(folder));
  await sees(page, 'Arrow keys roll');
  await until(page, hasColour, MAGENTA);
});

test('the examples play from static folders, with no socket', async (context) => {
  const folder = join(home, 'demo');
  await run(root, `npm run -s demo -- ${folder}`);
  expect(readdirSync(folder)).toEqual(expect.arrayContaining(['arena', 'puck']));
  for (const name of readdirSync(folder)) {
    const page = await newTab(context, { width: 560, height: 300 });
    page.on('websocket', (socket) => page.errors.push(socket.url()));
    await page.route('**/*', (route) => route.fulfill({ path: join(folder, new URL(route.request().url()).pathname) }));
    await page.goto(`http://localhost/${name}/index.html`);
    await until(page, () => client.confirmed.tick > 10 && client.view.ownedBy(client.player).length > 0);
    expect(page.errors).toEqual([]);
    await page.close();
  }
});

/** Each process of a group: its resident megabytes and its open files. */
function processesOf(group) {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
      const megabytes = /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;
      const isInGroup = /^\d+$/.test(pid) && Number(fields[2]) === group;
      return isInGroup ? [{ pid: Number(pid), megabytes, files: readdirSync(`/proc/${pid}/fd`).length }] : [];
    } catch {
      return [];
    }
  });
}

test('two hundred saves, an endless loop among them, leave memory flat and a seat kept', {
  skip: process.platform !== 'linux',
  timeout: 1_800_000,
}, async () => {
  const folder = join(home, 'saves');
  mkdirSync(folder);
  writeFileSync(join(folder, 'game.ts'), GAME);
  // A module that is never freed would show.
  writeFileSync(join(folder, 'step.ts'), `export const STEP = 0;\nglobalThis.ballast = '${'x'.repeat(1 << 20)}';`);
  const { address, says, child } = await start(
    folder,
    'exec node ../node_modules/retick/dist/tools/cli/main.js dev game.ts',
  );
  const { game, exports } = await loadGame(join(folder, 'game.ts'));
  const client = await connect(game, address);
  onTestFinished(() => client.leave());
  const edit = editor(folder);
  const samples = [];
  for (let step = 1; step <= 200; step++) {
    if (step === 100) {
      edit('game.ts', 'each.n++;', 'for (;;);');
      await says(/has stopped answering/);
      edit('game.ts', 'for (;;);', 'each.n++;');
    }
    edit('step.ts', `= ${step - 1};`, `= ${step};`);
    await expect.poll(() => client.confirmed.query(exports.Count).single()[0].step, { timeout: 60_000 }).toBe(step);
    samples.push(processesOf(child.pid));
  }
  // A game's process goes at the next save, and may be anywhere in its start. Only those that stay can leak.
  const lasting = samples.map((all) => all.filter(({ pid }) => samples[0].some((first) => first.pid === pid)));
  expect(lasting.at(-1).map(({ pid }) => pid)).toContain(child.pid);
  // The least of fifty, since garbage comes and goes.
  const least = (from, key) =>
    Math.min(...lasting.slice(from, from + 50).map((all) => all.reduce((sum, each) => sum + each[key], 0)));
  console.log(`Megabytes, by fifty saves: ${[0, 50, 100, 150].map((from) => Math.round(least(from, 'megabytes')))}`);
  // Ballast that was kept would add 125 MB or more.
  expect(least(150, 'megabytes') - least(25, 'megabytes')).toBeLessThan(40);
  expect(least(150, 'files')).toBeLessThanOrEqual(least(25, 'files') + 5);
  expect(Math.max(...samples.map(({ length }) => length))).toBeLessThanOrEqual(4);
  expect([client.player, await players(address)]).toEqual([1, 1]);
});
