import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { RetickProvider, useComponent, useConnection, useQuery } from 'retick/react';
import { expect, test, vi } from 'vitest';
import { share } from '../../client/react/share.ts';
import { bundle } from '../support/bundle.ts';
import { sharedBrowser, until } from '../support/tab.ts';
import { Position } from '../support/walk.ts';

const { runScript } = sharedBrowser();
let built: ReturnType<typeof bundle>;

async function open(context) {
  built ??= bundle("await import('./test/react/page.tsx');");
  const page = await runScript(context, (await built).script, '<main></main>');
  await until(page, () => document.querySelector('li'));
  return page;
}

const says = (page, selector, text) =>
  until(page, ([selector, text]) => document.querySelector(selector).textContent === text, [selector, text]);

test('in strict mode it takes one seat, and renders only what has changed', async (context) => {
  const page = await open(context);
  /** Strict mode renders each component twice. */
  const rendersAfter = async (what, selector, text) => {
    await page.evaluate((what) => {
      seen.renders = {};
      order(what);
    }, what);
    await says(page, selector, text);
    await until(page, (frames) => seen.frames > frames + 10, await page.evaluate(() => seen.frames));
    return page.evaluate(() => Object.fromEntries(Object.entries(seen.renders).map(([name, n]) => [name, n / 2])));
  };
  expect(await rendersAfter('nothing', '#status', 'connected')).toEqual({});
  expect(await rendersAfter('round', '#round', '1')).toEqual({ round: 1 });
  expect(await rendersAfter('spawn', 'ul', '00')).toEqual({ scores: 1, row: 1, last: 1, coins: 1 });
  expect(await rendersAfter('score', 'ul', '01')).toEqual({ scores: 1, row: 1, coins: 1 });
  expect(await rendersAfter('despawn', 'ul', '1')).toEqual({ scores: 1, last: 1, coins: 1 });
  expect(await rendersAfter('boom', '#coins', '1')).toEqual({});
  await until(page, () => seen.heard.length > 1);
  expect(await page.evaluate(() => [seen.heard, seen.connects])).toEqual([['welcome', 3], 1]);

  await page.evaluate(() => setProps(null));
  await until(page, () => seen.clients[0].error?.reason === 'left');
  expect(page.errors).toEqual([]);
});

test('it shows a refusal, joins again, follows a move, and leaves a given client to its page', async (context) => {
  const page = await open(context);
  await page.evaluate(() => {
    window.refusal = 'No room.';
    reconnect();
  });
  await says(page, '#status', 'closed: No room.');
  await says(page, 'ul', '');
  await page.evaluate(() => {
    Object.assign(window, { refusal: undefined, isCareless: true });
    reconnect();
  });
  await says(page, '#status', 'connected');
  await page.evaluate(() => {
    client.leave();
    provided.onMove(join(provided));
  });
  await until(page, () => client === seen.clients[2] && client?.state === 'connected');

  await page.evaluate(async () => setProps({ client: await join({}) }));
  await until(page, () => client === seen.clients[3] && client);
  expect(await page.evaluate(() => seen.clients.map(({ state }) => state).join())).toBe(
    'closed,closed,closed,connected',
  );
  // Nothing shows until the page runs a frame.
  await says(page, 'ul', '');
  await until(page, () => client.update() ?? document.querySelector('li'));
  await page.evaluate(() => setProps(null));
  await until(page, () => !document.querySelector('ul'));
  expect(await page.evaluate(() => client.state)).toBe('connected');
  expect(page.errors).toEqual([]);
});

test('on a server it renders as connecting, and connects to nothing', () => {
  const connect = vi.fn();
  const Hud = () => `${useConnection().state} ${useQuery(Position).length} ${useComponent(null, Position)}`;
  expect(renderToString(createElement(RetickProvider, { connect }, createElement(Hud)))).toBe('connecting 0 undefined');
  expect(connect).not.toHaveBeenCalled();
  expect(() => renderToString(createElement(Hud))).toThrow('need a <RetickProvider>');
  expect(() => renderToString(createElement(RetickProvider, {}))).toThrow('either connect');
});

test('equal parts keep their identity, and any difference is seen', () => {
  const make = () => ({
    list: [1, NaN, { a: 1 }],
    map: new Map([['k', { b: 2 }]]),
    bytes: Uint8Array.of(1, 2),
    set: new Set([1, 2]),
    lines: Float32Array.of(1, NaN),
  });
  const last = share(undefined, make());
  expect(share(last, make())).toBe(last);
  const changes = [
    ['list', (next) => next.list.pop()],
    ['list', (next) => next.list[2].a++],
    ['map', (next) => next.map.set('other', {})],
    ['map', (next) => next.map.get('k').b++],
    ['bytes', (next) => next.bytes[1]++],
    ['set', (next) => next.set.delete(2)],
    ['set', (next) => next.set.add(3).delete(1)],
    ['lines', (next) => next.lines[0]++],
    ['bytes', (next) => Reflect.deleteProperty(next, 'bytes')],
  ];
  for (const [changed, change] of changes) {
    const next = make();
    change(next);
    const shared = share(last, next);
    expect(shared).toEqual(next);
    expect(Object.keys(last).filter((key) => shared[key] !== last[key])).toEqual([changed]);
  }
});
