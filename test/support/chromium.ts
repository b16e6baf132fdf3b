import { type Browser, chromium } from 'playwright-core';
import { programPath } from './programs.ts';

/** Tests talk to localhost only, so Chromium must not call home. Playwright supplies an empty profile. */
const QUIET_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** Starts the installed Chromium, headless; the caller closes it. Call `requireEngine` first to skip without one. */
export function launchChromium(): Promise<Browser> {
  return chromium.launch({ executablePath: programPath('chromium'), headless: true, args: QUIET_FLAGS });
}
