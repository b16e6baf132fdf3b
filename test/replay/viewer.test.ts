import { get } from 'node:http';
import { fileURLToPath } from 'node:url';
import type { Browser, Page } from 'playwright-core';
import { openReplay } from 'retick';
import { afterAll, expect, onTestFinished, type TestContext, test } from 'vitest';
import { Recording } from '../../shared/replay/recording.ts';
import type { Entity } from '../../shared/schema/types.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import { serveViewer } from '../../tools/viewer/server.ts';
import { launchChromium } from '../support/chromium.ts';
import { requireEngine } from '../support/engines.ts';
import game from './games/game.ts';
import porter from './games/porter.ts';
import { Position } from './games/rules.ts';
import { NAMES, recordMatch, say, withHappening } from './match.ts';

const { bytes } = recordMatch();
const ADA = 2 as Entity;
let browser: Promise<Browser> | undefined;
let tab: Promise<Page> | undefined;
afterAll(async () => (await browser)?.close());

async function serve({ file = bytes, build = 'game.ts', draw = '' } = {}): Promise<string> {
  const pathOf = (name: string) => fileURLToPath(new URL(`games/${name}`, import.meta.url));
  const files = { gameFile: pathOf(build), drawFile: draw ? pathOf(draw) : undefined };
  const { url, close } = await serveViewer({
    recording: await Recording.open(file),
    title: 'a.retick',
    port: 0,
    ...files,
  });
  onTestFinished(close);
  return url;
}

async function open(context: TestContext, hash: string, options?: Parameters<typeof serve>[0]): Promise<Page> {
  requireEngine(context, 'chromium');
  browser ??= launchChromium();
  // One tab serves all the tests, since a new one takes longer than most of them.
  tab ??= browser.then((started) => started.newPage());
  const page = await tab;
  const problems: string[] = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  await page.goto((await serve(options)) + hash);
  onTestFinished(() => {
    page.removeAllListeners();
    expect(problems).toEqual([]);
  });
  await page.waitForSelector('#entities .row');
  return page;
}

const eventually = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 20_000, interval: 20 });
const textOf = (page: Page, selector: string) => eventually(() => page.locator(selector).innerText());
const tickOf = (page: Page) => eventually(async () => Number(await page.inputValue('#tick')));

async function positionAt(tick: number) {
  const replay = await openReplay(game, bytes);
  await replay.seek(tick);
  return replay.world.inspect(ADA)?.Position;
}

test('it plays, pauses, scrubs and steps both ways', async (context) => {
  const page = await open(context, '');
  await page.selectOption('#speed', '0.1');
  await page.click('[aria-label=Play]');
  await tickOf(page).toBeGreaterThan(0);
  await page.click('[aria-label=Pause]');
  await page.fill('#scrubber', '120');
  await tickOf(page).toBe(120);
  await textOf(page, '#clock').toBe('0:04.00 / 0:06');
  for (const key of ['ArrowLeft', 'ArrowLeft', 'Shift+ArrowLeft', 'ArrowRight']) await page.keyboard.press(key);
  await tickOf(page).toBe(89);
  await eventually(async () => new URL(page.url()).hash).toBe('#tick=89');
  await page.selectOption('#speed', '16');
  await page.click('[aria-label=Play]');
  await tickOf(page).toBe(200);
  await page.waitForSelector('[aria-label=Play]');
  await textOf(page, '#badges').toBe('Checksums match');
});

test("the inspector shows values, their change ticks, who spawned what, and this tick's changes", async (context) => {
  // Tick 120 has a keyframe, which by itself would not say what the tick changed.
  const page = await open(context, `#tick=120&entity=${ADA}`);
  const [before, after] = [await positionAt(119), await positionAt(120)];
  await textOf(page, '[data-component=Position]').toContain('changed at 120 by move');
  await textOf(page, '[data-component=Position]').toContain(`${before?.y} → ${after?.y}`);
  await textOf(page, '[data-component=Name]').toContain('added at 1');
  await textOf(page, '#happened').toContain('P1 Say text="hello');
  await page.click('#happened .spawned .link');
  await textOf(page, '.subject').toMatch(/^Bolt\nEntity \d+, spawned at tick 120 by shoot$/);
  await page.fill('#filter', 'beacon');
  await eventually(() => page.locator('#entities .row').count()).toBe(1);
  await page.click('#entities .row');
  await textOf(page, '.subject').toContain('spawned by setup');

  await page.fill('#filter', 'health');
  await eventually(() => page.locator('#entities .name').allInnerTexts()).toEqual(NAMES);
  expect(await page.locator('img').count()).toBe(0);
  await page.fill('#scrubber', '150');
  await textOf(page, '#happened').toMatch(/leave\nP2\n.*despawned\n#3/s);
});

test('it shows what changed deep in a list or map, leads to carried items, and has y up in 3D', async (context) => {
  const authority = { seed: 1 };
  const start = { room: 'inn', authority, simulation: new Authoritative(porter.blueprint, authority) };
  const file = recordMatch({ start, ticks: 1, frames: () => ({ happenings: [], inputs: new Map() }) }).bytes;
  const page = await open(context, '#tick=1', { file, build: 'porter.ts' });
  await textOf(page, '#happened').toMatch(/Clink\s+at\s+#1/);
  const { width } = await page.locator('#stage').boundingBox();
  await page.click('#stage', { position: { x: width / 2, y: 48 } });
  await textOf(page, '[data-component=Pack]').toMatch(/250\s+count\s+1 → 7\s+and 287 more.*"silver"\s+3 → nothing/s);
  await page.click('.children .link');
  await textOf(page, '.subject b').toBe('Lamp');
});

test('it steps system by system, stops at breakpoints, and ends the tick as the match did', async (context) => {
  const page = await open(context, '#tick=49&entity=1');
  const pulses = '[data-component=Beacon] .field:has-text("pulses") .value';
  await page.click('text=Step system');
  await textOf(page, '#clock').toContain('before shoot');
  await page.click('[data-system=pulse]');
  await page.click('text=Continue');
  await textOf(page, '#clock').toContain('before pulse');
  await textOf(page, pulses).toBe('49');
  await page.keyboard.press('s');
  await textOf(page, pulses).toBe('49 → 50');
  await page.keyboard.press(' ');
  await textOf(page, '#clock').toBe('0:01.70 / 0:06 · before pulse');
  await page.waitForSelector('[aria-label=Play]');
  await textOf(page, '#badges').toBe('Checksums match');
});

test("it shows the game's own drawing, or a plot in which entities can be picked", async (context) => {
  const page = await open(context, '#tick=100', { draw: 'painter.ts' });
  const replay = await openReplay(game, bytes);
  await replay.seek(100);
  const corner = () =>
    page.evaluate(() => [...document.querySelector('canvas').getContext('2d').getImageData(0, 0, 1, 1).data]);
  await eventually(corner).toEqual([100, replay.world.query(Position).count(), 0, 255]);

  await page.keyboard.press('Home');
  await tickOf(page).toBe(0);
  await page.selectOption('#picture', 'Plot of Position');
  await eventually(corner).not.toEqual([0, 1, 0, 255]);
  // The only entity so far is in the middle.
  await page.click('#stage');
  await textOf(page, '.subject b').toBe('Beacon');
});

test('it plays into the tick that threw, and back out', async (context) => {
  const page = await open(context, '', { file: recordMatch({ frames: withHappening(83, say(3, 'boom')) }).bytes });
  await page.keyboard.press('End');
  await textOf(page, '#notice').toBe('listen failed at tick 83: Someone said boom.');
  await textOf(page, '[data-system=listen]').toContain('threw');
  await textOf(page, '#happened').toContain('P3 Say text="boom"');
  await page.keyboard.press('ArrowLeft');
  await tickOf(page).toBe(82);
  expect(await page.isVisible('#notice')).toBe(false);
});

test('it warns when another build leaves the recording', async (context) => {
  const page = await open(context, '#tick=110', { build: 'faster.ts' });
  await textOf(page, '#badges').toBe('Differs from tick 100');
});

test('its server gives only ranges that the recording has, and only under a loopback name', async () => {
  const url = await serve();
  const statusOf = (path: string, headers = {}) =>
    new Promise((resolve) => get(url + path, { headers }, (response) => resolve(response.resume().statusCode)));
  expect(await statusOf(`recording?offset=1&length=${bytes.length - 1}`)).toBe(200);
  expect(await statusOf(`recording?offset=1&length=${bytes.length}`)).toBe(416);
  expect(await statusOf('recording')).toBe(416);
  expect(await statusOf('package.json')).toBe(404);
  expect(await statusOf('viewer.js', { host: 'elsewhere.test' })).toBe(403);
});
