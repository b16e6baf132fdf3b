import { maxHeaderSize } from 'node:http';
import { createRequire } from 'node:module';
import { inspect } from 'node:util';
import { errorCode, errorMessage } from '../errors.ts';
import type { Transport } from './transport.ts';
import { uwsTransport } from './uws.ts';
import type { UwsModule } from './uws-types.ts';

/** Which socket library to use. `auto` takes uWebSockets.js if it loads, and otherwise `ws`. */
export type TransportPreference = 'auto' | 'uws' | 'ws';

export interface TransportChoice {
  transport: Transport;
  /** One line for the log, present when `auto` had to settle for the slower library. */
  advice?: string;
}

const TRUFFLE_BINARY = `uws_${process.platform}_${process.arch}_${process.versions.modules}.node`;

const NATIVE_BUILDS = [
  { name: 'uWebSockets.js', specifier: 'uWebSockets.js' },
  // The package's entry point hides a missing binary behind an incomplete imitation, so go to the binary itself.
  { name: 'uWebSockets.js (Truffle build)', specifier: `@trufflesuite/uws-js-unofficial/binaries/${TRUFFLE_BINARY}` },
];

const HOW_TO_INSTALL = `run "npm install github:uNetworking/uWebSockets.js#<tag>" with a release tag that supports Node ${process.versions.node}`;

/**
 * Picks the fastest socket library that loads here. `uws` insists on uWebSockets.js, and rejects without it.
 * `load` stands in for `require`, for tests.
 */
export async function chooseTransport(
  preference: TransportPreference,
  load: (specifier: string) => unknown = createRequire(import.meta.url),
): Promise<TransportChoice> {
  if (preference === 'ws') return { transport: await loadWs() };
  if (preference !== 'auto' && preference !== 'uws') {
    throw new RangeError(`The transport must be 'auto', 'uws' or 'ws'; got ${inspect(preference)}.`);
  }

  // Only Node can load it. Bun's own `ws` is built on the same core.
  if (process.versions.bun || process.versions.deno) {
    if (preference === 'auto') return { transport: await loadWs() };
    throw new Error("uWebSockets.js runs only on Node. Choose the 'ws' transport.");
  }

  // Its own 4 KiB would shut out browsers that have large cookies. Upstream reads this; Truffle's build does not.
  process.env.UWS_HTTP_MAX_HEADERS_SIZE ??= String(maxHeaderSize);
  const failures: string[] = [];
  for (const { name, specifier } of NATIVE_BUILDS) {
    try {
      return { transport: uwsTransport(asUws(load(specifier)), name) };
    } catch (error) {
      failures.push(`${name}: ${describeFailure(error)}`);
    }
  }

  const why = failures.join('; ');
  if (preference === 'uws') {
    throw new Error(`No build of uWebSockets.js loads (${why}). Choose the 'ws' transport, or ${HOW_TO_INSTALL}.`);
  }
  return { transport: await loadWs(), advice: `Using ws (${why}). For faster sockets, ${HOW_TO_INSTALL}.` };
}

async function loadWs(): Promise<Transport> {
  return (await import('./ws.ts')).wsTransport;
}

function asUws(loaded: unknown): UwsModule {
  const candidate = loaded as Partial<UwsModule> | undefined;
  if (typeof candidate?.App !== 'function' || typeof candidate.us_socket_local_port !== 'function') {
    throw new Error('the installed package lacks the expected functions');
  }
  return candidate as UwsModule;
}

/** A build that is present but will not load, say for an old glibc, needs another remedy than a missing one. */
function describeFailure(error: unknown): string {
  if (errorCode(error) === 'MODULE_NOT_FOUND') return 'not installed for this Node version';
  return errorMessage(error).replace(/\s+/g, ' ').trim();
}
