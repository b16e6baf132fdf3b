import { promisify } from 'node:util';
import { deflateRaw } from 'node:zlib';
import { type PlainRecord, Sealer, type SigningKey } from '../../shared/replay/container.ts';

/** With more than this waiting, the disk is taken to have stalled. */
export const MAX_QUEUED_BYTES = 16 * 1024 * 1024;

/** The part of a `FileHandle` that is used. */
export interface OpenFile {
  appendFile(bytes: Uint8Array): Promise<void>;
  sync(): Promise<void>;
  close(): Promise<void>;
}

const deflate = promisify(deflateRaw);

/**
 * Appends records to a file, in order, and never makes its caller wait: deflating and writing happen on other threads.
 * The first error ends it, which leaves a file that plays as far as it goes.
 */
export class RecordWriter {
  hasFailed = false;
  /** How many records are in the file, whole. */
  written = 0;
  /** The last tick that the file can be played to. */
  writtenTick = -1;
  private readonly file: Promise<OpenFile>;
  private readonly sealer: Sealer;
  private readonly onFailure: (error: unknown) => void;
  private queue: Promise<void>;
  private queuedBytes = 0;
  /** After a failed write the file may end in part of a record, and nothing can follow that. */
  private isFileBroken = false;

  constructor(file: Promise<OpenFile>, key: SigningKey | undefined, onFailure: (error: unknown) => void) {
    this.file = file;
    this.sealer = new Sealer(key);
    this.onFailure = onFailure;
    this.queue = Promise.resolve();
    this.enqueue(async () => {});
  }

  /** Resolves when all that was appended so far is in the file, or has failed to get there. */
  get idle(): Promise<void> {
    return this.queue;
  }

  append({ kind, tick, body }: PlainRecord): void {
    if (this.queuedBytes > MAX_QUEUED_BYTES)
      this.fail(new Error(`The disk is not keeping up: over ${MAX_QUEUED_BYTES} bytes are waiting.`));
    if (this.hasFailed) return;
    this.queuedBytes += body.length;
    this.enqueue(async (file) => {
      await file.appendFile(this.sealer.seal({ kind, tick, deflated: await deflate(body) }));
      this.written++;
      if (kind !== 'header') this.writtenTick = tick;
      this.queuedBytes -= body.length;
    });
  }

  /** Takes no more records. Those that are waiting are still written. */
  fail(error: unknown): void {
    if (this.hasFailed) return;
    this.hasFailed = true;
    this.onFailure(error);
  }

  /** Resolves when all is on the disk, or has failed to get there. */
  sync(): Promise<void> {
    if (!this.hasFailed) this.enqueue((file) => file.sync());
    return this.hasFailed ? Promise.resolve() : this.queue;
  }

  /** Syncs what was written, even after a failure, and closes the file. */
  async close(): Promise<void> {
    this.enqueue((file) => file.sync());
    await this.queue;
    await this.file.then((file) => file.close()).catch((error) => this.fail(error));
  }

  private enqueue(work: (file: OpenFile) => Promise<void>): void {
    this.queue = this.queue.then(async () => {
      try {
        if (!this.isFileBroken) await work(await this.file);
      } catch (error) {
        this.isFileBroken = true;
        this.fail(error);
      }
    });
  }
}
