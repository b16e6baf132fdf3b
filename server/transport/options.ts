import { lookup } from 'node:dns/promises';
import { inspect } from 'node:util';
import { errorCode, errorMessage } from '../errors.ts';
import { type Credentials, readCredentials } from './credentials.ts';
import type { ListenOptions } from './transport.ts';

/** Both libraries keep sizes in signed 32-bit integers, and the native frame limit is over twice the option. */
const MAX_SIZE_BYTES = 2 ** 29;
const MIN_IDLE_SECONDS = 8;
const MAX_IDLE_SECONDS = 960;

export interface Endpoint {
  /** The host, resolved here because the libraries choose differently among a name's addresses. */
  readonly ip: string;
  readonly credentials: Credentials | undefined;
}

/** Checks every option before a library sees it: native code answers some bad values by aborting the process. */
export async function prepareEndpoint(options: ListenOptions): Promise<Endpoint> {
  checkValues(options);
  const credentials = options.tls && (await readCredentials(options.tls.keyFile, options.tls.certFile));
  try {
    return { ip: (await lookup(options.host)).address, credentials };
  } catch (cause) {
    throw listenError(options, cause);
  }
}

const REMEDIES = new Map([
  ['EADDRINUSE', 'the port is already in use. Stop the other server or choose another port.'],
  ['EACCES', 'permission denied. Ports below 1024 usually need privileges; choose a higher one.'],
  ['EADDRNOTAVAIL', 'this machine has no such address. Check the host.'],
  ['ENOTFOUND', 'the host name is unknown. Check the host.'],
]);

/** Turns the system's reason for a failed bind into words that name the remedy. */
export const explainListenError = (cause: unknown): string => REMEDIES.get(errorCode(cause)) ?? errorMessage(cause);

export function listenError({ host, port }: ListenOptions, cause: unknown): Error {
  return new Error(`Cannot listen on ${host} port ${port}: ${explainListenError(cause)}`, { cause });
}

function checkValues({ host, port, maxFrameBytes, maxBufferedBytes, idleTimeoutSeconds }: ListenOptions): void {
  if (typeof host !== 'string' || !/^[\w.:%-]+$/.test(host)) refuse('host', host, 'a host name or an IP address');
  checkRange('port', port, 0, 65_535);
  // Zero is refused because the libraries read it as "no limit".
  checkRange('maxFrameBytes', maxFrameBytes, 1, MAX_SIZE_BYTES);
  checkRange('maxBufferedBytes', maxBufferedBytes, 1, MAX_SIZE_BYTES);
  if (idleTimeoutSeconds !== 0) {
    checkRange('idleTimeoutSeconds', idleTimeoutSeconds, MIN_IDLE_SECONDS, MAX_IDLE_SECONDS, ', or 0 for never');
  }
}

function checkRange(name: string, value: number, min: number, max: number, alternative = ''): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  refuse(name, value, `a whole number from ${min} to ${max}${alternative}`);
}

function refuse(name: string, value: unknown, expected: string): never {
  throw new RangeError(`${name} must be ${expected}; got ${inspect(value)}.`);
}
