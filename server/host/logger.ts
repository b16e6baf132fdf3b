import { createRequire } from 'node:module';
import { type Logger, pino } from 'pino';

/** Readable lines in a terminal, and JSON lines for anything else. */
export function standardLogger(level = 'info'): Logger {
  if (!process.stdout.isTTY) return pino({ level });
  const pretty: typeof import('pino-pretty') = createRequire(import.meta.url)('pino-pretty');
  return pino({ level }, pretty.build({ ignore: 'pid,hostname', singleLine: true, sync: true }));
}
