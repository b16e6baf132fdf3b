import { access, constants, mkdir, open, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { type SigningKey, toKeyBytes } from '../../shared/replay/container.ts';
import { checkInteger, checkKeys, checkNumber } from '../../shared/schema/options.ts';
import { errorCode } from '../errors.ts';
import { fileName, markStopped } from './names.ts';
import { prune } from './retention.ts';
import type { Destination, Part } from './room-recording.ts';
import { RecordWriter } from './writer.ts';

/** A recording holds the match's seed and all that its players said. */
const FILE_MODE = 0o640;
const PRUNE_INTERVAL_MS = 60_000;
/** Too much for a file system to keep beside the file's name. */
const PROBE_BYTES = 4096;
/** A header and the first keyframe. */
const RECORDS_TO_PLAY = 2;

/** Where and how a server records its rooms. */
export interface RecordOptions {
  /** It is made if need be. */
  folder: string;
  /** Signs each recording. A secret of 16 bytes or more. */
  key?: SigningKey;
  /** The time between the saved states that seeking starts from. The default is 10. */
  keyframeSeconds?: number;
  /** Deletes recordings that ended longer ago than this. By default none is deleted. */
  maxAgeDays?: number;
  /** Deletes the oldest recordings while all together take more than this. A live one is never deleted. */
  maxBytes?: number;
}

/** A folder with a recording of each room. */
export class RecordingFolder implements Destination {
  readonly options: RecordOptions;
  readonly keyframeSeconds: number | undefined;
  /** The file that each recovered room came from, until the room's own recording begins. */
  readonly recoveredFrom = new Map<string, string>();
  private readonly log: Logger;
  private readonly live = new Set<string>();
  private probing: Promise<boolean> | undefined = undefined;
  private pruneTimer: NodeJS.Timeout | undefined = undefined;
  private isClosed = false;

  private constructor(options: RecordOptions, log: Logger) {
    this.options = options;
    this.keyframeSeconds = options.keyframeSeconds;
    this.log = log;
  }

  /** Makes the folder and checks the options, so that a mistake stops the server's start and does not cost a match. */
  static async open(given: string | RecordOptions, log: Logger): Promise<RecordingFolder> {
    const options = typeof given === 'string' ? { folder: given } : given;
    checkKeys('record', options, ['folder', 'key', 'keyframeSeconds', 'maxAgeDays', 'maxBytes']);
    const { folder, key, keyframeSeconds, maxAgeDays, maxBytes } = options;
    if (typeof folder !== 'string' || folder === '') throw new TypeError('record needs the path of a folder.');
    if (keyframeSeconds !== undefined) checkNumber('record.keyframeSeconds', keyframeSeconds, 0.1, 3600);
    if (maxAgeDays !== undefined) checkNumber('record.maxAgeDays', maxAgeDays, 0.001, 36_500);
    if (maxBytes !== undefined) checkInteger('record.maxBytes', maxBytes, 1, Number.MAX_SAFE_INTEGER);
    if (key !== undefined) toKeyBytes(key);
    try {
      await mkdir(folder, { recursive: true });
      await access(folder, constants.W_OK);
    } catch (cause) {
      throw new Error(`Cannot record into ${folder} (${errorCode(cause)}). Give a folder that can be written.`, {
        cause,
      });
    }
    return new RecordingFolder(options, log);
  }

  begin(room: string, startedAt: Date, onFailure: (error: unknown) => void): Part {
    const { live, recoveredFrom } = this;
    const file = join(this.options.folder, fileName(room, startedAt));
    const earlier = recoveredFrom.get(room);
    recoveredFrom.delete(room);
    live.add(file);
    const writer = new RecordWriter(open(file, 'ax', FILE_MODE), this.options.key, onFailure);
    const finish = async () => {
      await writer.close();
      try {
        if (!writer.hasFailed) return;
        if (writer.written >= RECORDS_TO_PLAY) return await markStopped(file);
        // With nothing of its own to show, the room would be found again in the file that it came from.
        if (earlier) await markStopped(earlier);
        await rm(file, { force: true });
      } catch (error) {
        this.log.warn({ room, file, detail: String(error) }, 'stopped recording not marked');
      } finally {
        live.delete(file);
      }
    };
    let finished: Promise<void> | undefined;
    return { file, writer, finish: () => (finished ??= finish()) };
  }

  /** Only a write can tell, since quotas and a process's own limits do not show as used space. */
  hasSpace(): Promise<boolean> {
    const probe = join(this.options.folder, '.probe');
    const attempt = () =>
      writeFile(probe, new Uint8Array(PROBE_BYTES), { flush: true }).finally(() => rm(probe, { force: true }));
    this.probing ??= attempt()
      .then(
        () => true,
        () => false,
      )
      .finally(() => {
        this.probing = undefined;
      });
    return this.probing;
  }

  /** Applies `maxAgeDays` and `maxBytes`, now and every minute until `close`. `recentMs` is how far back a start looks. */
  async keepPruned(recentMs: number): Promise<void> {
    const { log, live } = this;
    const { folder, maxAgeDays, maxBytes } = this.options;
    if (maxAgeDays === undefined && maxBytes === undefined) return;
    const onError = (file: string, error: unknown) =>
      log.warn({ file, detail: String(error) }, 'recording not deleted');
    try {
      const deleted = await prune(folder, {
        maxAgeDays,
        maxBytes,
        recentMs,
        isLive: (file) => live.has(file),
        onError,
      });
      for (const file of deleted) log.info({ file }, 'recording deleted');
    } catch (error) {
      onError(folder, error);
    }
    if (!this.isClosed) this.pruneTimer = setTimeout(() => this.keepPruned(recentMs), PRUNE_INTERVAL_MS);
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.pruneTimer);
  }
}
