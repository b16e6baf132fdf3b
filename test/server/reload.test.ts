import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/chromium.ts';
import { requireProgram } from '../support/programs.ts';
import { GAME_FILE, start, temporaryFolder, until } from './sockets.ts';

test('a reloaded page keeps its seat, a duplicated tab gets its own, and a seat that has gone is replaced', async (context) => {
  requireProgram(context, 'chromium');
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'index.html'), '<script type="module" src="main.js"></script>');
  writeFileSync(
    join(folder, 'main.ts'),
    `import { connect } from 'retick/client';
     import game from ${JSON.stringify(resolve(GAME_FILE))};
     if (!location.search) globalThis.client = await connect(game, '/ws');`,
  );
  const server = await start({ static: folder });
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const playerOf = async (page: Page) => (await page.waitForFunction('globalThis.client?.player')).jsonValue();
  const page = await browser.newPage();
  const home = `http://127.0.0.1:${server.port}/`;
  await page.goto(home);
  expect(await playerOf(page)).toBe(1);
  await page.reload();
  expect(await playerOf(page)).toBe(1);

  // As a duplicated tab does, this one starts with a copy of the storage.
  const [copy] = await Promise.all([page.waitForEvent('popup'), page.evaluate('void open(location.href)')]);
  expect(await playerOf(copy)).toBe(2);
  expect(await page.evaluate('client.state')).toBe('connected');

  const [room] = server.rooms.values();
  await page.goto(`${home}?away`);
  await until(() => !room.seats[0].isConnected);
  expect(await page.evaluate('sessionStorage.length')).toBe(1);
  room.kick(1);
  await page.goto(home);
  expect(await playerOf(page)).toBe(3);
});
