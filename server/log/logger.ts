import { createRequire } from 'node:module';
import { type Logger, pino } from 'pino';
import { LineQueue } from './line-queue.ts';
import { standardSink } from './sink.ts';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const;

/** One for the process, as standard output is. */
let queue: LineQueue | undefined;
let thrownLines = 0;

/** In this process, by every server in it. */
export const droppedLogLines = (): number => (queue?.dropped ?? 0) + thrownLines;

/** Readable lines in a terminal, and JSON lines for anything else. */
export function standardLogger(level = 'info'): Logger {
  if (level === 'silent') return pino({ level }, { write() {} });
  const isFirst = !queue;
  queue ??= new LineQueue(standardSink());
  const lines = queue;
  if (isFirst) process.on('exit', () => lines.flushAtExit());
  const format = process.stdout.isTTY ? prettifier() : (line: string) => line;
  const logger = pino({ level }, { write: (line) => lines.write(format(line)) });
  lines.onResumed = (dropped) => logger.error({ dropped }, 'log lines were dropped');
  return logger;
}

function prettifier(): (line: string) => string {
  const pretty: typeof import('pino-pretty') = createRequire(import.meta.url)('pino-pretty');
  return pretty.prettyFactory({ ignore: 'pid,hostname', singleLine: true });
}

/** A user's destination may throw, as pino's own does on a full disk. That costs the line, and not the tick or the join. */
function guarded(logger: Logger): Logger {
  const guard = Object.create(logger);
  guard.child = (bindings: object) => guarded(logger.child(bindings));
  for (const level of LEVELS) {
    guard[level] = (...args: Parameters<Logger['info']>) => {
      try {
        logger[level](...args);
      } catch {
        thrownLines++;
      }
    };
  }
  return guard;
}

export function settleLogger(given: Logger | false | undefined): Logger {
  if (given === undefined || given === false) return standardLogger(given === false ? 'silent' : 'info');
  if (typeof given?.child === 'function') return guarded(given);
  throw new TypeError('logger must be a pino logger, or false for silence. Leave it out for the standard one.');
}
