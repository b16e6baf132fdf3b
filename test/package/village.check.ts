// The village example as a user runs it, on a real SQLite file: in Chromium, and killed at awkward moments.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { simulate } from 'retick';
import { connect } from 'retick/client';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { fileName } from '../../server/recording/names.ts';
import { Random } from '../../shared/math/random.ts';
import { freePort, temporaryFolder, until } from '../server/sockets.ts';
import { launchChromium } from '../support/chromium.ts';
import { requireProgram } from '../support/programs.ts';
import { seeds } from '../support/seeds.ts';
import { run, startServer } from './outside.ts';

const VILLAGE = resolve('examples/village');
const DAY_SECONDS = 86_400;
const PASSWORD = 'correct horse';
const NAMES = ["');DROP TABLE users;", '<img src=x>', 'Zoë 🌱'];

// Where SQLite has to be compiled, this takes a quarter of the time.
beforeAll(() => run(VILLAGE, 'CFLAGS=-O0 CXXFLAGS=-O0 npm run prestart'));

test('one command starts it, and what two players do in Chromium is there after a restart', async (context) => {
  requireProgram(context, 'chromium');
  const command = `PORT=${await freePort()} VILLAGE_DATA=${temporaryFolder()} exec npm run village`;
  const { address, child } = await startServer('.', command);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const errors = [];
  const signIn = async (name, password) => {
    const page = await browser.newPage();
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(address);
    await page.fill('[name=name]', name);
    await page.fill('[name=password]', password);
    await page.keyboard.press('Enter');
    return page;
  };
  const isIn = (page, room) =>
    page.waitForFunction(`globalThis.client?.room === '${room}' && client.state === 'connected'`);
  const travel = async (page) => {
    await isIn(page, 'crossroads');
    await page.click('[name=oakley]');
    await isIn(page, 'oakley');
  };
  const own = (path) => `client.view.inspect(client.view.ownedBy(client.player)[0] ?? 0)?.${path}`;
  const [ada, bob] = [await signIn(NAMES[0], PASSWORD), await signIn(NAMES[1], PASSWORD)];
  await Promise.all([travel(ada), travel(bob)]);
  const impostor = await signIn(NAMES[0], 'a wrong guess');
  await impostor.getByText('another password').waitFor();
  await impostor.close();

  await bob.fill('#talk input', '<b>hello</b>');
  await bob.keyboard.press('Enter');
  await ada.getByText(`${NAMES[1]}: <b>hello</b>`).waitFor();
  expect(await ada.locator('img, b').count()).toBe(0);
  await bob.click('#sign-out');
  await bob.close();

  await until(async () => {
    await ada.keyboard.press('ArrowRight', { delay: 80 });
    return ada.evaluate(`${own('Position.x')} > -5.5`);
  });
  await until(async () => {
    await ada.keyboard.press('Space', { delay: 300 });
    return ada.evaluate(`${own('Villager.harvests')} === 1`);
  });
  await ada.locator('#leaders').getByText(`${NAMES[0]} · 1`).waitFor();
  const player = await ada.evaluate('client.player');
  await ada.reload();
  await isIn(ada, 'oakley');
  expect(await ada.evaluate('client.player')).toBe(player);

  child.kill('SIGTERM');
  await once(child, 'close');
  await startServer('.', command);
  await travel(ada);
  await ada.waitForFunction(`${own('Villager.harvests')} === 1`);
  await ada.getByText('Oakley · 1 here · 1 stored').waitFor();
  expect(errors).toEqual([]);
});

test.for(seeds(1))(
  'seed %i: after each kill -9, every result is stored once and no save is lost or torn',
  async (seed) => {
    const { default: game } = await import('../../examples/village/game/game.ts');
    const { farmhand } = await import('../../examples/village/game/bot.ts');
    const { Cottage, Granary, LOBBY, Travel } = await import('../../examples/village/game/state.ts');
    const Sqlite = createRequire(`${VILLAGE}/`)('better-sqlite3');
    const [random, port, data] = [new Random(seed), await freePort(), temporaryFolder()];
    const home = `http://127.0.0.1:${port}`;

    const log = [];
    let server: ReturnType<typeof spawn>;
    const stop = async (signal) => {
      if (server.kill(signal)) await once(server, 'close');
    };
    const start = async (readyAt = 'Serving') => {
      const env = { PATH: process.env.PATH, PORT: String(port), VILLAGE_DATA: data };
      server = spawn(process.execPath, ['--import', 'tsx', 'server/main.ts'], { cwd: VILLAGE, env });
      const from = log.length;
      for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => log.push(String(text)));
      await until(() => log.slice(from).join('').includes(readyAt));
    };
    onTestFinished(() => stop('SIGKILL'));

    /** Checks the file as a crash left it, and gives each village's harvests by its rows and by its save. */
    const savedBefore = new Map();
    const audit = () => {
      const database = new Sqlite(join(data, 'village.sqlite'), { readonly: true });
      expect(database.pragma('integrity_check', { simple: true })).toBe('ok');
      const villages = ['oakley', 'fenwick'].map((village) => {
        const numbers = database
          .prepare('SELECT number FROM harvests WHERE village = ? ORDER BY rowid')
          .pluck()
          .all(village);
        expect(numbers).toEqual(numbers.map((_, at) => at + 1));
        const save = database.prepare('SELECT save FROM worlds WHERE village = ?').pluck().get(village);
        const { world } = simulate(game, { save });
        const saved = world.resource(Granary).harvests;
        expect(world.query(Cottage).count()).toBe(Math.min(14, Math.floor(saved / 5)));
        expect(world.tick).toBeGreaterThanOrEqual(savedBefore.get(village) ?? 0);
        expect(saved).toBeLessThanOrEqual(numbers.length);
        savedBefore.set(village, world.tick);
        return { stored: numbers.length, saved };
      });
      database.close();
      return villages;
    };

    await start();
    let wanted = 'oakley';
    const clients = [];
    const visit = new AbortController();
    onTestFinished(() => visit.abort());
    for (const [at, name] of NAMES.entries()) {
      const body = JSON.stringify({ name, password: PASSWORD });
      const { token } = await (await fetch(`${home}/api/sign-in`, { method: 'POST', body })).json();
      const hand = new Random(seed, at);
      const input = () => {
        const { view, player } = clients[at];
        return farmhand({ view, player, random: hand, turn: 1, send: () => false });
      };
      const again = () => void sleep(100).then(() => visit.signal.aborted || enter());
      const follow = (joining) =>
        joining.then((client) => {
          clients[at] = client;
          client.onState((state, error) => state === 'closed' && error.reason !== 'moved' && again());
        }, again);
      const enter = () =>
        follow(connect(game, `${home}/ws`, { room: LOBBY, token, input, signal: visit.signal, onMove: follow }));
      await enter();
    }
    const frames = setInterval(() => clients.forEach((client) => void client.update()), 30);
    const travel = () =>
      clients.forEach((client) => void (client.room === wanted || client.send(Travel({ to: wanted }))));
    const travels = setInterval(travel, 700);
    onTestFinished(() => [frames, travels].forEach(clearInterval));

    const haveArrived = () => clients.every(({ room, state }) => room === wanted && state === 'connected');
    const nextHarvest = async () => {
      await until(haveArrived);
      const count = () => clients[0].confirmed.resource(Granary).harvests;
      const before = count();
      await until(() => count() > before);
    };
    const moments = {
      'just after a harvest': () => sleep(random.range(0, 20)),
      'in play': () => sleep(random.range(0, 1000)),
      'while players move and their village is saved': async () => {
        wanted = wanted === 'oakley' ? 'fenwick' : 'oakley';
        travel();
        await until(() => clients.some(({ state, room }) => state === 'closed' || room === wanted));
        await sleep(random.range(0, 80));
      },
      'while it is stopping': () => sleep(random.range(0, 30), server.kill('SIGTERM')),
      'while it is recovering': async () => {
        await stop('SIGKILL');
        await start('room recovered');
        await sleep(random.range(0, 10));
      },
    };
    for (const moment of random.shuffle([...Object.values(moments), ...Object.values(moments)])) {
      await nextHarvest();
      await moment();
      await stop('SIGKILL');
      audit();
      await start();
    }

    // Killed once more, and left until the next day.
    await nextHarvest();
    await stop('SIGKILL');
    visit.abort();
    for (const name of readdirSync(join(data, 'recordings')).filter((each) => each.endsWith('.retick'))) {
      const file = join(data, 'recordings', name);
      const seconds = statSync(file).mtimeMs / 1000 - DAY_SECONDS;
      utimesSync(file, seconds, seconds);
    }
    // What a start leaves that is killed before it has recorded all its rooms again.
    writeFileSync(join(data, 'recordings', fileName(LOBBY, new Date())), '');
    await start();
    const leaders = await (await fetch(`${home}/api/leaderboard`)).json();
    await stop('SIGTERM');

    const villages = audit();
    for (const { stored, saved } of villages) expect([saved, stored > 0]).toEqual([stored, true]);
    expect(leaders.map(({ name }) => name).sort()).toEqual(NAMES.toSorted());
    expect(
      log
        .join('')
        .split('\n')
        .filter((line) => line && !/^\{"level":30|recording not read/.test(line)),
    ).toEqual([]);
  },
);
