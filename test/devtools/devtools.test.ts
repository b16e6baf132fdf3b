import { expect, test } from 'vitest';
import { bundle } from '../support/bundle.ts';
import { sharedBrowser, until } from '../support/tab.ts';

const { runScript } = sharedBrowser();
const HOSTILE = '<img src=x id=x>';

// Clients do not know that the server keeps renaming and shoving the player, so they mispredict.
const PAGE = `
  import { component, defineGame, field, mut, Name, query, resource, system } from 'retick';
  import { devtools } from 'retick/devtools';
  import { connectLocal } from 'retick/local';
  const Place = component('Place', { x: field.int() });
  const Label = component('Label', { text: field.string() });
  const Still = component('Still', { x: field.int() });
  const Round = resource('Round', { number: field.int() });
  const slow = (ms) => { for (const end = performance.now() + ms; performance.now() < end; ); };
  const walk = system('walk', { all: query(mut(Place)) }, ({ all }) => all.each((place) => void place.x++));
  const rename = system('rename', { all: query(mut(Label)) }, ({ all, tick }) => {
    slow(1);
    if (tick % 20 === 0) all.each((label) => void (label.text = '${HOSTILE}' + tick));
  }, { on: 'server' });
  const game = defineGame({
    name: 'seen',
    components: [Still, Round],
    systems: [walk, rename],
    setup: (world) => {
      world.spawn(Still({ x: 42 }), Name({ value: '${HOSTILE}' }));
      world.resourceMut(Round).number = 77;
    },
    onJoin: (player) => player.spawn(Place, Label),
  });
  window.client = await connectLocal(game);
  setInterval(() => client.update(), 30);
  window.keys = [];
  addEventListener('keydown', ({ key }) => keys.push(key));
  Object.assign(window, { devtools, remove: devtools(client) });`;

test('the overlay shows a game, makes its link worse, and keeps text as text', async (context) => {
  const page = await runScript(context, (await bundle(PAGE)).script);
  const section = (title) => page.locator('#all details', { has: page.locator('summary', { hasText: title }) });
  const reads = (title) => expect.poll(() => section(title).innerText(), { timeout: 40_000, interval: 100 });
  for (const title of ['Bytes by', 'Time by', 'Entities']) await section(title).locator('summary').click();

  await page.getByLabel('Added latency').fill('200');
  await page.getByLabel('Added loss').fill('1');
  expect(await page.evaluate(() => ({ ...client.link }))).toMatchObject({ latencyMs: 200, lossPercent: 1 });
  await reads('Network').toMatch(/Round trip\s+[2-9]\d\d ms/);
  await reads('Network').toMatch(/Rollbacks\s+[1-9]\d*\/s/);
  await reads('Mispredictions').toMatch(new RegExp(`Label.text is .* expected "${HOSTILE}\\d+"`));
  await reads('Bytes by').toMatch(/(?=.*Label\s+\d+)(?=.*Place\s+\d+)(?!.*Still)^/s);
  await reads('Time by').toMatch(/walk\s+\d+\s+\d+\s+rename\s+–\s+\d{4}/);

  const gap = async () => {
    const [, drawn, confirmed] = /x\s+(\d+)\s+(\d+)/.exec(await section('Entities').innerText());
    return drawn - confirmed;
  };
  await expect.poll(gap, { timeout: 40_000 }).toBeGreaterThan(8);
  await page.getByLabel('Find').pressSequentially('img');
  expect(await page.locator('option').allTextContents()).toEqual(['Resources', `1 "${HOSTILE}" Still`]);
  await page.getByLabel('Entities').selectOption('1');
  await reads('Entities').toMatch(/interpolated.*x\s+42\s+42/s);
  await page.getByLabel('Entities').selectOption('resources');
  await reads('Entities').toMatch(/number\s+77\s+77/);
  expect([await page.locator('img').count(), await page.evaluate(() => keys)]).toEqual([0, []]);

  await page.evaluate(() => remove());
  expect(await page.locator('retick-devtools').count()).toBe(0);
  await until(page, (tick) => client.confirmed.tick > tick + 5, await page.evaluate(() => client.confirmed.tick));
  await expect(page.evaluate(() => devtools(Promise.resolve(client)))).rejects.toThrow('that connect resolves with');
  expect(page.errors).toEqual([]);
});

test('a page pays nothing for an entry point that it does not import', async () => {
  const foldersOf = async (...entries) => {
    const { inputs } = await bundle(entries.map((entry) => `export * from '${entry}';`).join(''), { tsconfigRaw: {} });
    return [
      ...new Set(
        inputs.flatMap((path) => /dist\/(server|tools\/\w+|client\/react)|modules\/react/.exec(path)?.[0] ?? []),
      ),
    ];
  };
  expect(await foldersOf('retick', 'retick/client')).toEqual([]);
  expect(await foldersOf('retick/devtools')).toEqual(['dist/tools/devtools']);
  expect(await foldersOf('retick/react')).toEqual(['modules/react', 'dist/client/react']);
  expect((await foldersOf('retick/local')).join()).not.toMatch(/react|dev/);
});
