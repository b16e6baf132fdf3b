import { createRequire } from 'node:module';
import { type Logger, pino } from 'pino';

/** Readable lines in a terminal, and JSON lines for anything else. */
export function standardLogger(level = 'info'): Logger {
  if (!process.stdout.isTTY) return pino({ level });
  const pretty: typeof import('pino-pretty') = createRequire(import.meta.url)('pino-pretty');
  return pino({ level }, pretty.build({ ignore: 'pid,hostname', singleLine: true, sync: true }));
}

export function settleLogger(given: Logger | false | undefined): Logger {
  if (given === undefined || given === false) return standardLogger(given === false ? 'silent' : 'info');
  if (typeof given?.child === 'function') return given;
  throw new TypeError('logger must be a pino logger, or false for silence. Leave it out for the standard one.');
}
