// Physics in real browsers, each of which takes seconds to compile the engine.
import { fileURLToPath } from 'node:url';
import { serve } from 'retick/server';
import { createMatch } from 'retick/testing';
import { expect, onTestFinished, test } from 'vitest';
import kickoff from '../../examples/kickoff/game.ts';
import { Match } from '../../examples/kickoff/state.ts';
import { BOTH } from '../physics/both.ts';
import play from '../physics/play-anywhere.ts';
import { playground } from '../physics/playground.ts';
import { launchChromium } from '../support/chromium.ts';
import { requireEngine, runOn } from '../support/engines.ts';

async function record(kit) {
  const pieces = [];
  const match = createMatch(playground(kit), { check: false, record: (bytes) => pieces.push(bytes) });
  for (const latencyMs of [40, 150]) match.join({ latencyMs, bot: 'game' });
  match.advance(10_000);
  await match.close();
  return [...Buffer.concat(pieces)];
}

const files = await Promise.all(BOTH.map(record));
const inNode = await play(files);

test.for(['chromium', 'firefox'])(
  'a recording has the checksums of Node at every tick in %s',
  async (engine, context) => {
    requireEngine(context, engine);
    for (const checksums of inNode) expect(new Set(checksums).size).toBeGreaterThan(600);
    expect(await runOn(engine, new URL('../physics/play-anywhere.ts', import.meta.url), files)).toEqual(inNode);
  },
);

// The tests' Chromium has no WebGL, so this is the view from above.
test("kickoff's page shows the clock, and its keys drive the car", async (context) => {
  requireEngine(context, 'chromium');
  const folder = fileURLToPath(new URL('../../examples/kickoff/page', import.meta.url));
  const game = kickoff.extend({ onJoin: (_, world) => world.resourceMut(Match).wait.stop() });
  const server = await serve(game, { port: 0, static: folder, logger: false });
  const browser = await launchChromium();
  onTestFinished(() => browser.close().then(() => server.close()));
  const page = await browser.newPage({ viewport: { width: 760, height: 300 } });
  const errors = [];
  page.on('pageerror', ({ message }) => errors.push(message));
  await page.goto(`http://127.0.0.1:${server.port}/?latency=150`, { timeout: 90_000 });
  await page.waitForFunction('window.client?.view.ownedBy(client.player).length');
  await page.keyboard.down('KeyW');
  await page.waitForFunction('client.confirmed.inspect(client.view.ownedBy(client.player)[0]).Controls.throttle === 1');
  await expect.poll(() => page.locator('#clock').textContent(), { timeout: 30_000 }).toMatch(/^2:/);
  expect(errors).toEqual([]);
});
