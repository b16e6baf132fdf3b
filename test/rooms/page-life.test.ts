// A page keeps its seat however the browser puts it away and brings it back.
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { GAME_FILE, start, temporaryFolder, until } from '../server/sockets.ts';
import { launchChromium } from '../support/chromium.ts';
import { requireProgram } from '../support/programs.ts';

test('through the back/forward cache, a freeze, and reloads at awkward moments', async (context) => {
  requireProgram(context, 'chromium');
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'index.html'), '<script type="module" src="main.js"></script>');
  writeFileSync(join(folder, 'away.html'), '<script>fetch("/command").then((it) => it.text()).then(eval)</script>');
  // Playwright cannot follow a page into the cache, so the page asks the server what to do next.
  writeFileSync(
    join(folder, 'main.ts'),
    `import { connect } from 'retick/client';
     import game from ${JSON.stringify(resolve(GAME_FILE))};
     const token = String(Math.random());
     const obey = () => fetch('/command').then((it) => it.text()).then((code) => (0, eval)(code));
     addEventListener('pageshow', obey);
     // As React's strict mode does.
     const first = new AbortController();
     connect(game, '/ws', { token, signal: first.signal }).catch(() => {});
     first.abort();
     connect(game, '/ws', { token });`,
  );
  const askers = [];
  /** The token of each hello, which tells one load of the page from another. */
  const hellos = [];
  let held: Promise<void> | undefined;
  const server = await start({
    static: folder,
    limits: { graceMs: 600_000, hookTimeoutMs: 100 },
    fetch: ({ url }) => (url.endsWith('/command') ? new Promise((answer) => askers.push(answer)) : new Response()),
    async authenticate({ token }) {
      hellos.push(token);
      await held;
      return 'ada';
    },
  });
  const command = async (code) => (await until(() => askers.pop()))(new Response(code));
  const seats = () => [...server.rooms.values()].flatMap((room) => room.seats);
  const becomes = async (isConnected) => {
    await until(() => seats().some((seat) => seat.isConnected) === isConnected);
    expect(seats()).toMatchObject([{ player: 1 }]);
  };
  const browser = await launchChromium({ ignoreDefaultArgs: ['--disable-back-forward-cache'] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.port}/`);
  await becomes(true);

  // Chromium freezes no page that Playwright drives, so these are only the events.
  await page.evaluate('document.dispatchEvent(new Event("freeze"))');
  await becomes(false);
  await page.evaluate('document.dispatchEvent(new Event("resume"))');
  await becomes(true);

  await command('location = "away.html"');
  await becomes(false);
  await command('history.back()');
  await becomes(true);
  expect(new Set(hellos).size, 'it came from the cache').toBe(1);

  // Reloaded again and again before the server has answered.
  let release: () => void;
  held = new Promise<void>((resolve) => (release = resolve));
  for (const loads of [2, 3, 4]) {
    await command('location.reload()');
    await until(() => new Set(hellos).size === loads);
  }
  await becomes(false);
  release();
  await becomes(true);

  // As a tab that crashes, it goes without a word.
  await command('addEventListener("pagehide", (event) => event.stopImmediatePropagation(), true); location.reload()');
  await until(() => new Set(hellos).size === 5);
  await becomes(true);

  // A link to the game, while the page that had the seat is in the cache.
  await command('location = "away.html"');
  await becomes(false);
  await command('location = "/"');
  await becomes(true);
  expect(new Set(hellos).size).toBe(6);
  await command('history.go(-2)');
  await until(() => hellos.at(-1) === [...new Set(hellos)][4]);
  await becomes(true);
});
