// Pages in Chromium, for tests of what runs in them.
import type { Browser, Page } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from './chromium.ts';
import { requireProgram } from './programs.ts';

/** Playwright's own waitForFunction needs eval. A page that is reloading counts as not yet. */
export const until = (page: Page, condition, argument = undefined) =>
  expect
    .poll(() => page.evaluate(condition, argument).catch(() => false), { timeout: 40_000, interval: 30 })
    .toBeTruthy();

/** Call at the top of a test file. Its tests share one browser, and each tab closes with its test. */
export function sharedBrowser(launch = launchChromium) {
  let browser: Promise<Browser> | undefined;
  afterAll(async () => (await browser)?.close());

  async function newTab(context, viewport = { width: 760, height: 560 }) {
    requireProgram(context, 'chromium');
    browser ??= launch();
    const page = await (await browser).newPage({ viewport });
    onTestFinished(() => page.context().close());
    const errors: string[] = [];
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('console', (line) => line.type() === 'error' && errors.push(line.text()));
    return Object.assign(page, { errors });
  }

  /** A page that runs one script, under a policy that lets it connect to nothing and have nothing inline. */
  async function runScript(context, script: string, body = '') {
    const page = await newTab(context);
    const headers = { 'Content-Security-Policy': "default-src 'none'; script-src 'self' 'unsafe-eval'" };
    const html = `<!doctype html><meta charset="utf-8"><body>${body}<script type="module" src="main.js"></script>`;
    await page.route('**/*', (route) =>
      route.request().url().endsWith('/main.js')
        ? route.fulfill({ contentType: 'text/javascript', body: script })
        : route.fulfill({ contentType: 'text/html', body: html, headers }),
    );
    await page.goto('http://localhost/');
    return page;
  }

  return { newTab, runScript };
}
