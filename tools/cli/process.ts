// A command shares its process with the game's module, which may print, throw from a timer, or never let it end.
import { errorCode } from '../../server/errors.ts';
import { ExitCode, fail } from './command.ts';

/** For sockets to close politely. */
const LINGER_MS = 1000;
/** One Ctrl-C can come twice: from the terminal, and again from npm. */
const ECHO_MS = 1000;

/** Runs a command, and sees that the process ends after it, with one result and one of the exit codes. */
export async function guardProcess(options: { json: boolean }, run: () => Promise<void>): Promise<void> {
  const { stdout, stderr } = process;
  const writes = [stdout, stderr].map((stream) => stream.write.bind(stream));
  // Standard output then belongs to the result.
  if (options.json) stdout.write = stderr.write.bind(stderr);
  // A reader such as `head` may stop early, and the exit code must still be the result's.
  stderr.on('error', () => {});
  stdout.on('error', (error) => {
    if (errorCode(error) !== 'EPIPE') fail(new Error(`Cannot write to standard output (${errorCode(error)}).`), {});
  });

  let cause: unknown = 'The command was cut short: by a second Ctrl-C, or by a game that exits or waits for ever.';
  const failEarly = () => fail(cause, options);
  process.on('uncaughtExceptionMonitor', (error) => {
    cause = error;
  });
  process.on('exit', failEarly);
  await run();
  process.off('exit', failEarly);

  const flush = () => Promise.all(writes.map((write) => new Promise((resolve) => write('', resolve))));
  setTimeout(() => flush().then(() => process.exit()), LINGER_MS).unref();
}

/** Calls `stop` for each request to stop. If that does not end the command, another Ctrl-C does. */
export function onStop(stop: (signal: 'SIGINT' | 'SIGTERM') => void): void {
  let firstMs: number | undefined;
  process.on('SIGTERM', stop);
  process.on('SIGINT', () => {
    firstMs ??= performance.now();
    if (performance.now() - firstMs > ECHO_MS) process.exit(ExitCode.failed);
    stop('SIGINT');
  });
}
