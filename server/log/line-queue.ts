import { errorCode } from '../errors.ts';
import type { Sink } from './sink.ts';

export const MAX_QUEUED_BYTES = 1 << 20;
const RETRY_MS = 20;
/** How long an exiting process waits for a reader to take the last lines. */
const EXIT_WAIT_MS = 500;
const NEWLINE = 0x0a;

/** Lines on their way to a sink. Those that it refuses, or that do not fit while it is slow, are dropped and counted. */
export class LineQueue {
  dropped = 0;
  /** Called when lines get through again, with how many were dropped before them. */
  onResumed: ((dropped: number) => void) | undefined = undefined;
  private readonly sink: Sink;
  private waiting: Buffer[] = [];
  /** What the sink is being given. */
  private batch: Buffer = Buffer.alloc(0);
  private bytes = 0;
  private reported = 0;
  private state: 'idle' | 'writing' | 'retrying' = 'idle';
  /** Whether the last byte that went out left a line unfinished. */
  private isMidLine = false;

  constructor(sink: Sink) {
    this.sink = sink;
  }

  write(line: string): void {
    const bytes = Buffer.from(line);
    if (this.bytes + bytes.length > MAX_QUEUED_BYTES) {
      this.dropped++;
      return;
    }
    this.bytes += bytes.length;
    this.waiting.push(bytes);
    if (this.state === 'idle') this.send();
  }

  flushAtExit(): void {
    let rest = Buffer.concat(this.state === 'writing' ? this.waiting : [this.batch, ...this.waiting]);
    for (const endMs = performance.now() + EXIT_WAIT_MS; rest.length > 0 && performance.now() < endMs; ) {
      try {
        rest = rest.subarray(this.sink.writeNow(rest));
      } catch (error) {
        if (errorCode(error) !== 'EAGAIN') return;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
      }
    }
  }

  private send(): void {
    if (this.batch.length === 0) {
      // What a failure cut short must not run into the next line.
      if (this.isMidLine) {
        this.waiting.unshift(Buffer.of(NEWLINE));
        this.bytes++;
      }
      this.batch = Buffer.concat(this.waiting);
      this.waiting = [];
    }
    this.state = 'writing';
    this.sink.write(this.batch, (error, written) => this.sent(error, written));
  }

  private sent(error: unknown, written: number): void {
    const { batch } = this;
    if (error ? errorCode(error) === 'EAGAIN' : written === 0) {
      this.state = 'retrying';
      setTimeout(() => this.send(), RETRY_MS).unref();
      return;
    }
    const taken = error ? batch.length : written;
    if (error) this.dropped += batch.subarray(1).filter((byte) => byte === NEWLINE).length;
    else this.isMidLine = batch[written - 1] !== NEWLINE;
    this.batch = batch.subarray(taken);
    this.bytes -= taken;
    this.state = 'idle';
    if (this.bytes > 0) this.send();
    else if (!error && this.dropped > this.reported) {
      const count = this.dropped - this.reported;
      this.reported = this.dropped;
      this.onResumed?.(count);
    }
  }
}
