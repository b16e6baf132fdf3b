// Ways to write to standard output that never hold up the thread, whatever is at the other end.
import { write, writeSync } from 'node:fs';

const STDOUT = 1;
/** A write that has taken this long is waiting for a reader. */
const STALLED_MS = 50;

export interface Sink {
  /** Takes some of the bytes, and says how many. It fails with EAGAIN if it can take none yet. */
  write(bytes: Buffer, done: (error: unknown, written: number) => void): void;
  /** The same, for a process that is exiting and cannot wait for a callback. */
  writeNow(bytes: Buffer): number;
}

function immediate(writeNow: Sink['writeNow']): Sink {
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

const full = () => Object.assign(new Error('It is full.'), { code: 'EAGAIN' });

/** Deno's `fs.write` holds up the thread. Its own `write` does not. */
function denoSink(stdout: { write(bytes: Uint8Array): Promise<number> }): Sink {
  let writingSinceMs = Infinity;
  return {
    write(bytes, done) {
      const finish = (error: unknown, written = 0) => {
        writingSinceMs = Infinity;
        done(error, written);
      };
      writingSinceMs = performance.now();
      stdout.write(bytes).then((written) => finish(undefined, written), finish);
    },
    writeNow(bytes) {
      if (performance.now() - writingSinceMs > STALLED_MS) throw full();
      return writeSync(STDOUT, bytes);
    },
  };
}

export function standardSink(): Sink {
  const { Deno } = globalThis as { Deno?: { stdout: Parameters<typeof denoSink>[0] } };
  if (Deno) return denoSink(Deno.stdout);
  const stdout = process.stdout as typeof process.stdout & { _handle?: { setBlocking?(blocks: boolean): void } };
  // A process manager or a test runner has taken it over, and wants to see the lines.
  if (stdout.write !== Object.getPrototypeOf(stdout).write && !process.versions.bun) {
    stdout.on('error', () => {});
    return immediate((bytes) => {
      if (stdout.writableNeedDrain) throw full();
      stdout.write(bytes.toString());
      return bytes.length;
    });
  }

  // A pipe, socket or terminal. Another thread must not wait on one, since a process cannot exit until that returns.
  const handle = process.platform === 'win32' ? undefined : stdout._handle;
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
