// The pages in Chromium, against real servers. They put their client at `window.client`.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Browser } from 'playwright-core';
import { serve } from 'retick/server';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import arena from '../../examples/arena/game.ts';
import puck from '../../examples/puck/game.ts';
import { launchChromium } from '../support/chromium.ts';
import { requireEngine } from '../support/engines.ts';

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

const pageOf = (game) => fileURLToPath(new URL(`../../examples/${game.name}/page`, import.meta.url));

/** A copy of a game's page that has a content security policy. */
function withPolicy(game, policy) {
  const folder = mkdtempSync(join(tmpdir(), 'retick-page-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  cpSync(pageOf(game), folder, { recursive: true });
  const html = readFileSync(join(folder, 'index.html'), 'utf8');
  const meta = `<meta http-equiv="Content-Security-Policy" content="${policy}">`;
  writeFileSync(join(folder, 'index.html'), html.replace('<head>', `<head>${meta}`));
  // A bare import would be dropped, since the package says that it has no side effects.
  writeFileSync(join(folder, 'main.ts'), `await import(${JSON.stringify(join(pageOf(game), 'main.ts'))});`);
  return folder;
}

async function host(context, game, folder = pageOf(game)) {
  requireEngine(context, 'chromium');
  // With no grace, a page that is closed gives up its seat at once.
  const server = await serve(game, { port: 0, static: folder, logger: false, limits: { graceMs: 0 } });
  onTestFinished(() => server.close());
  return server;
}

/** Opens a page, which must raise no error and ask nothing of any other server. */
async function open({ port }, query) {
  browser ??= launchChromium();
  const page = await (await browser).newPage({ viewport: { width: 760, height: 420 } });
  const origin = `http://127.0.0.1:${port}`;
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('response', (response) => response.ok() || problems.push(response.url()));
  page.on('request', (request) => request.url().startsWith(origin) || problems.push(request.url()));
  onTestFinished(async () => {
    await page.context().close();
    expect(problems).toEqual([]);
  });
  await page.addInitScript(`
    window.steered = (world, player = client.player) =>
      world.ownedBy(player).map((entity) => world.inspect(entity)).find((all) => all.Ship || all.Mallet);
    // Drawing is in software here, and at 60 frames a second would take all of a core.
    const requestFrame = requestAnimationFrame;
    window.requestAnimationFrame = (draw) => setTimeout(requestFrame, 40, draw);
    window.blocked = new Set();
    addEventListener('securitypolicyviolation', (event) => blocked.add(event.blockedURI));
    window.nextFrame = () => new Promise(requestAnimationFrame);`);
  await page.goto(`${origin}/?${new URLSearchParams(query)}`);
  await until(page, () => window.client && steered(client.view));
  return page;
}

/** Playwright's own waitForFunction needs eval. */
const until = (page, condition, argument) =>
  expect.poll(() => page.evaluate(condition, argument), { timeout: 30_000, interval: 30 }).toBeTruthy();

/** Holds a key until `watcher` sees the mover's ship or mallet a unit lower. */
async function seeMove(mover, watcher) {
  const player = await mover.evaluate(() => client.player);
  await until(watcher, (player) => steered(client.view, player), player);
  const start = await watcher.evaluate((player) => steered(client.view, player).Position.y, player);
  await mover.keyboard.down('KeyS');
  await until(watcher, ([player, start]) => steered(client.view, player).Position.y > start + 1, [player, start]);
  await mover.keyboard.up('KeyS');
}

test('two arena pages see each other move, and a hostile name stays text', async (context) => {
  // Ships spawn far apart, so here they see at any distance.
  const server = await host(context, arena.extend({ interest: { reveal: (_, world) => world.query().entities() } }));
  const name = '<img src=x id=x>';
  const ada = await open(server, { room: 'den', bots: 'off', name: 'Ada' });
  const eve = await open(server, { room: 'den', name });
  await seeMove(ada, eve);
  await seeMove(eve, ada);
  expect(await ada.evaluate(() => client.room)).toBe('den');
  expect(await ada.locator('#scores bdi').allTextContents()).toEqual(['Ada', name]);
  expect([await ada.locator('img').count(), await eve.locator('img').count()]).toEqual([0, 0]);

  await eve.goto('about:blank');
  await until(ada, () => document.querySelectorAll('#scores bdi').length === 1);
});

test("at 150 ms, a player's own movement shows in the next frame", async (context) => {
  const page = await open(await host(context, arena), { bots: 'off' });
  await page.getByLabel('Added latency').fill('150');
  await page.locator('#game').click({ button: 'middle' });
  await until(page, () => client.stats.roundTripMs >= 140 && client.stats.predictionTicks >= 9);
  await page.evaluate(() => {
    const ys = () => [client.view, client.confirmed].map((world) => steered(world).Position.y);
    window.moved = new Promise((resolve) => addEventListener('keydown', resolve)).then(async () => {
      const [{ tick }, before] = [client.view, ys()];
      // A frame that falls between two ticks has no input of its own.
      while (client.view.tick <= tick) await nextFrame();
      return ys().map((y, at) => y - before[at]);
    });
  });
  await page.keyboard.down('KeyS');
  const [drawn, onServer] = await page.evaluate(() => moved);
  expect(drawn).toBeGreaterThan(0);
  expect(onServer).toBe(0);
});

test("the page leaves the browser's shortcuts alone, lets go of keys on blur, and follows the screen", async (context) => {
  const page = await open(await host(context, arena), { bots: 'off' });
  const taken = (keys) =>
    page.evaluate(
      (keys) =>
        keys.filter(
          (key) =>
            !document.body.dispatchEvent(new KeyboardEvent('keydown', { ...key, bubbles: true, cancelable: true })),
        ),
      keys,
    );
  const controls = () =>
    page.evaluate(async () => {
      for (const { tick } = client.view; client.view.tick <= tick + 1; ) await nextFrame();
      return steered(client.view).Controls;
    });
  const shortcuts = ['ctrlKey', 'metaKey', 'altKey'].flatMap((modifier) =>
    ['KeyD', 'KeyS', 'KeyE', 'Space', 'KeyR'].map((code) => ({ code, [modifier]: true })),
  );
  expect(await taken([...shortcuts, ...['Tab', 'F5', 'F12', 'Escape'].map((code) => ({ code }))])).toEqual([]);
  expect(await controls()).toMatchObject({ x: 0, y: 0 });

  expect(await taken([{ code: 'ArrowRight' }])).toHaveLength(1);
  expect(await controls()).toMatchObject({ x: 1 });
  await page.evaluate(() => dispatchEvent(new Event('blur')));
  expect(await controls()).toMatchObject({ x: 0 });

  await page.locator('[name=name]').pressSequentially('was d');
  expect(await page.locator('[name=name]').inputValue()).toBe('was d');

  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Emulation.setDeviceMetricsOverride', {
    width: 800,
    height: 300,
    deviceScaleFactor: 2,
    mobile: false,
  });
  await until(
    page,
    () => document.querySelector('#game').width === 1040 && document.querySelector('#game').height === 600,
  );
});

test('the arena plays under a policy that forbids eval and inline code, and says when the server stops', async (context) => {
  const server = await host(context, arena, withPolicy(arena, "default-src 'self'"));
  const page = await open(server, { bots: 'off' });
  await seeMove(page, page);
  await page.locator('#game').hover();
  await page.mouse.down();
  await until(page, () => client.confirmed.ownedBy(client.player).length > 1);
  // Retick tried to generate code, and did without. Nothing else was refused.
  expect(await page.evaluate(() => [...blocked])).toEqual(['eval']);
  const overlay = () => page.locator('retick-devtools #all').innerText();
  await expect.poll(overlay, { timeout: 30_000 }).toMatch(/↓ [\d.]+ ↑ [\d.]+ kB/);

  await server.close();
  await expect.poll(overlay, { timeout: 30_000 }).toMatch(/^closed.*shutdown/s);
});

test('two puck pages see each other move', async (context) => {
  const server = await host(context, puck);
  const [ada, bob] = [await open(server, {}), await open(server, {})];
  await seeMove(ada, bob);
  await seeMove(bob, ada);
});
