import { type Browser, chromium, type LaunchOptions } from 'playwright-core';
import { programPath } from './programs.ts';

/** Tests talk to localhost only, so Chromium must not call home. Playwright supplies an empty profile. */
const QUIET_FLAGS = [
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // A machine for tests may have no other interface.
  '--allow-loopback-in-peer-connection',
];

/** Chromium keeps only the last such list, so the first row repeats what matters of Playwright's. */
const DISABLED_FEATURES = [
  'HttpsUpgrades,MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,AimEnabled,Translate,PaintHolding',
  // It would announce a name for each data channel on the local network.
  'WebRtcHideLocalIpsWithMdns',
  // Even a headless window loads pages for its address bar, which cost more than most tests.
  'WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,PreloadTopChromeWebUI,SpareRendererForSitePerProcess',
];

/** Starts the installed Chromium, headless; the caller closes it. Call `requireEngine` first to skip without one. */
export function launchChromium(options: LaunchOptions = {}, { hasWebGl = false } = {}): Promise<Browser> {
  const graphics = hasWebGl ? ['--enable-unsafe-swiftshader'] : ['--disable-gpu', '--disable-software-rasterizer'];
  const args = [...graphics, ...QUIET_FLAGS, `--disable-features=${DISABLED_FEATURES}`];
  return chromium.launch({ executablePath: programPath('chromium'), headless: true, args, ...options });
}
