import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { blueprintOf } from '../../shared/game/game.ts';
import { platformTimers } from '../../shared/protocol/link.ts';
import { Aggregator } from '../../tools/loadtest/aggregator.ts';
import { loadBetween, parseMetrics, Scraper } from '../../tools/loadtest/measure/metrics.ts';
import { settingsOf } from '../../tools/loadtest/options.ts';
import { skirmish } from '../support/skirmish.ts';

const blueprint = blueprintOf(skirmish());

/** `ticks` are those that took up to 1 ms, up to 16 ms, and any time. */
const scrape = (seconds: number, ticks: number[], { cpuSeconds = 0, megabytes = 100 } = {}) =>
  parseMetrics(
    [
      '# TYPE retick_tick_seconds histogram',
      ...['0.001', '0.016', '+Inf'].map((edge, at) => `retick_tick_seconds_bucket{node="a",le="${edge}"} ${ticks[at]}`),
      `retick_tick_seconds_sum ${ticks[2] / 500}`,
      `retick_tick_seconds_count ${ticks[2]}`,
      `process_cpu_seconds_total ${cpuSeconds}`,
      `process_resident_memory_bytes ${megabytes * 1e6}`,
    ].join('\n'),
    seconds * 1000,
  );

test("the server's figures are of the time between two scrapes, and never flatter it", () => {
  const before = scrape(10, [0, 0, 5000], { cpuSeconds: 7 });
  expect(loadBetween(before, scrape(12, [980, 998, 6000], { cpuSeconds: 8 }))).toEqual({
    tickMs: { count: 1000, p50: 1, p90: 1, p99: 16, p999: 2000, max: 2000 },
    meanTickMs: 2,
    lateTickPercent: null,
    cpuPercent: 50,
    players: null,
    residentMb: 100,
    heapMb: null,
  });
});

test('a server that restarted gives no figures for that time', () => {
  const load = loadBetween(scrape(0, [50, 50, 50], { cpuSeconds: 9 }), scrape(1, [3, 3, 3]));
  expect(load).toMatchObject({ tickMs: null, meanTickMs: null, cpuPercent: null });
});

test.each([
  ['a leak', (second: number) => 100 + second / 2, 30],
  ['a heap that grows to its size', (second: number) => 100 + Math.min(second, 20), 0],
])('the growth of memory is that of the second half: %s', (_, megabytesAt, growthMbPerMinute) => {
  const aggregator = new Aggregator(scrape(0, [0, 0, 0]));
  for (let second = 1; second <= 60; second++)
    aggregator.enter('hold', second * 1000, [], scrape(second, [0, 0, 0], { megabytes: megabytesAt(second) }));
  const { server } = aggregator.report(blueprint, settingsOf(blueprint, { url: 'ws://virtual.invalid' }), null);
  expect(server.firstResidentMb).toBe(100);
  expect(server.growthMbPerMinute).toBeCloseTo(growthMbPerMinute);
});

test('the metrics are looked for beside the socket, without its query', () => {
  const urlOf = (url: string) => settingsOf(blueprint, { url }).metricsUrl;
  expect(urlOf('wss://virtual.invalid/eu/ws?key=1')).toBe('https://virtual.invalid/eu/metrics');
  expect(urlOf('http://virtual.invalid:8')).toBe('http://virtual.invalid:8/metrics');
});

test.each<[string, RequestListener]>([
  ['status 403', (_, response) => response.writeHead(403).end()],
  ['it has no retick_tick_seconds', (_, response) => response.end('<html>')],
  ['it is over', (_, response) => response.end('#'.repeat(5 << 20))],
  ['redirect', (_, response) => response.writeHead(302, { Location: '/elsewhere' }).end()],
])('a page that cannot be used is noted, without its query: %s', async (reason, respond) => {
  const server = createServer(respond);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/metrics`;
  const scraper = new Scraper(`${url}?key=secret`, platformTimers(globalThis));
  expect(await scraper.scrape()).toBeUndefined();
  expect(scraper.error).toMatch(new RegExp(`^${url} could not be read: .*${reason}`));
});
