// Ways to write to standard output that never hold up the thread, whatever is at the other end.
import { write, writeSync } from 'node:fs';

const STDOUT = 1;

export interface Outlet {
  /** Takes some of the bytes, and says how many. It fails with EAGAIN if it can take none yet. */
  write(bytes: Buffer, done: (error: unknown, written: number) => void): void;
  /** The same, for a process that is exiting and cannot wait for a callback. */
  writeNow(bytes: Buffer): number;
}

function immediate(writeNow: Outlet['writeNow']): Outlet {
  return {
    writeNow,
    write(bytes, done) {
      let written: number;
      try {
        written = writeNow(bytes);
      } catch (error) {
        return done(error, 0);
      }
      done(undefined, written);
    },
  };
}

export function standardOutlet(): Outlet {
  const stdout = process.stdout as typeof process.stdout & { _handle?: { setBlocking?(blocks: boolean): void } };
  // A process manager or a test runner has taken it over, and wants to see the lines.
  if (stdout.write !== Object.getPrototypeOf(stdout).write && !process.versions.bun && !process.versions.deno) {
    stdout.on('error', () => {});
    return immediate((bytes) => {
      if (stdout.writableNeedDrain) throw Object.assign(new Error('It is full.'), { code: 'EAGAIN' });
      stdout.write(bytes.toString());
      return bytes.length;
    });
  }

  // A pipe, socket or terminal. Another thread must not wait on one, since a process cannot exit until that returns.
  const handle = process.platform === 'win32' || process.versions.deno ? undefined : stdout._handle;
  if (handle?.setBlocking) {
    return immediate((bytes) => {
      // Each time, because starting a child that shares it makes it block again.
      handle.setBlocking?.(false);
      try {
        return writeSync(STDOUT, bytes);
      } finally {
        if (stdout.isTTY) handle.setBlocking?.(true);
      }
    });
  }

  // A file, where a slow disk is left to another thread.
  return { write: (bytes, done) => write(STDOUT, bytes, done), writeNow: (bytes) => writeSync(STDOUT, bytes) };
}
