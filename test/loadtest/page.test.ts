import { loadtestPage } from 'retick/testing';
import { expect, onTestFinished, test } from 'vitest';
import { describeReport } from '../../tools/cli/loadtest-text.ts';
import { launchChromium } from '../support/chromium.ts';
import { requireEngine } from '../support/engines.ts';
import { skirmish } from '../support/skirmish.ts';
import { Rig } from './virtual.ts';

const HOSTILE = '</script><img src=x onerror="document.title=1">\x1b[2J';
const measured = await new Rig(skirmish()).run({ players: 2, latencyMs: 40, thresholds: { 'roundTripMs.p99': 20 } });
const report = { ...measured, errors: [HOSTILE], metricsError: HOSTILE };

test("the text names what failed, and keeps a server's words from steering the terminal", () => {
  const text = describeReport(report);
  expect(text).toMatch(/\nFAILED: roundTripMs.p99 is 40[.\d]*, over its limit of 20\.$/);
  expect(text).toMatch(/Round trip, ms +40/);
  expect(text).not.toContain('\x1b');
});

test("the page draws its charts with no network, and a server's words stay text", async (context) => {
  requireEngine(context, 'chromium');
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (request) => problems.push(request.url()));
  await page.setContent(loadtestPage(report));

  expect(await page.title()).toBe('skirmish: 2 players, failed');
  expect(await page.textContent('#outcome')).toContain('roundTripMs.p99 is 40');
  expect(await page.textContent('#problems')).toBe(HOSTILE);
  const charts = await page.locator('#charts section:has(canvas) h3').allTextContents();
  expect(charts).toContain('Round trip ms');
  expect(charts.join()).not.toContain('Server');
  const roundTrip = page.locator('#charts section', { hasText: 'Round trip' });
  await roundTrip.locator('.u-over').hover();
  await expect.poll(() => roundTrip.locator('.u-value').nth(1).textContent(), { timeout: 30_000 }).toMatch(/^40/);
  expect(problems).toEqual([]);
});
