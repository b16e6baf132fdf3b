import { fileURLToPath } from 'node:url';
import { serve } from 'retick/server';
import { expect, onTestFinished, test } from 'vitest';
import puck from '../../examples/puck/game.ts';
import { launchChromium } from '../support/chromium.ts';
import { requireEngine } from '../support/engines.ts';

test('a page moves to datagrams by itself, sees their loss, and can be switched back and forth', async (context) => {
  requireEngine(context, 'chromium');
  const folder = fileURLToPath(new URL('../../examples/puck/page', import.meta.url));
  const server = await serve(puck, { port: 0, static: folder, datagrams: true, logger: false });
  onTestFinished(() => server.close());
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 400, height: 300 } });
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  // Drawing is in software here.
  await page.addInitScript(
    'const frame = requestAnimationFrame; requestAnimationFrame = (draw) => setTimeout(frame, 40, draw);',
  );
  await page.goto(`http://127.0.0.1:${server.port}/`);
  const until = (condition) => page.waitForFunction(condition, undefined, { timeout: 40_000, polling: 30 });

  await until("window.client?.stats.transport === 'datagrams'");
  await page.evaluate('client.link.lossPercent = 20');
  await until('client.stats.lossPercent > 2');
  await page.evaluate('Object.assign(client.link, { lossPercent: 0, datagrams: false })');
  await until("client.stats.transport === 'websocket'");
  await page.evaluate('client.link.datagrams = true; window.tick = client.confirmed.tick');
  await until("client.stats.transport === 'datagrams' && client.confirmed.tick > tick + 30");
  expect([errors, await page.evaluate('[client.state, client.player]')]).toEqual([[], ['connected', 1]]);
});
