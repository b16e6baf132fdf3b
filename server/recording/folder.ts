// A folder with one recording for each room.
import { randomBytes } from 'node:crypto';
import { access, constants, mkdir, open } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { type SigningKey, toKeyBytes } from '../../shared/replay/container.ts';
import { type MatchStart, Recorder } from '../../shared/replay/recorder.ts';
import { checkKeys, checkNumber } from '../../shared/schema/options.ts';
import type { Frame } from '../../shared/sim/frame.ts';
import { errorCode } from '../errors.ts';
import type { Tally } from '../room/seat.ts';
import type { Witness } from '../room/witness.ts';
import { RecordWriter } from './writer.ts';

export const EXTENSION = '.retick';
/** A recording holds the match's seed and all that its players said. */
const FILE_MODE = 0o640;

/** Where and how a server records its rooms. */
export interface RecordOptions {
  /** It is made if need be. */
  folder: string;
  /** Signs each recording. A secret of 16 bytes or more. */
  key?: SigningKey;
  /** The time between the saved states that seeking starts from. The default is 10. */
  keyframeSeconds?: number;
}

/** One room's recording. Nothing that goes wrong in it reaches the room. */
export class RoomRecording implements Witness {
  readonly file: string;
  private readonly writer: RecordWriter;
  private recorder: Recorder | undefined;

  constructor(start: MatchStart, { folder, key, keyframeSeconds }: RecordOptions, log: Logger, tally: Tally) {
    const { room } = start;
    const startedAt = new Date();
    const file = join(folder, fileName(room, startedAt));
    this.file = file;
    this.writer = new RecordWriter(open(file, 'ax', FILE_MODE), key, (err) => {
      tally.failedRecordings++;
      log.error({ err, room, file }, 'recording stopped; the match goes on');
    });
    log.info({ room, file }, 'recording');
    this.guarded(() => {
      const options = { keyframeSeconds, startedAtMs: startedAt.getTime() };
      this.recorder = new Recorder(start, (record) => this.writer.append(record), options);
    });
  }

  tick(frame: Frame): void {
    this.guarded(() => this.recorder?.tick(frame));
  }

  close(failure?: { frame: Frame; error: unknown }): Promise<void> {
    this.guarded(() => this.recorder?.close(failure));
    return this.writer.close();
  }

  private guarded(work: () => void): void {
    try {
      if (!this.writer.hasFailed) work();
    } catch (error) {
      this.writer.fail(error);
    }
  }
}

/** Names sort by time. The room's name comes from a client, so only its plain characters are used. */
function fileName(room: string, time: Date): string {
  const stamp = time.toISOString().replace(/[-:]|\.\d+/g, '');
  return `${stamp}-${room.replace(/[^\w-]/g, '_').slice(0, 64)}-${randomBytes(3).toString('hex')}${EXTENSION}`;
}

/** Makes the folder and checks the options, so that a mistake stops the server's start and does not cost a match. */
export async function recordRooms(
  given: string | RecordOptions,
  log: Logger,
  tally: Tally,
): Promise<(start: MatchStart) => RoomRecording> {
  const options = typeof given === 'string' ? { folder: given } : given;
  checkKeys('record', options, ['folder', 'key', 'keyframeSeconds']);
  const { folder, key, keyframeSeconds } = options;
  if (typeof folder !== 'string' || folder === '') throw new TypeError('record needs the path of a folder.');
  if (keyframeSeconds !== undefined) checkNumber('record.keyframeSeconds', keyframeSeconds, 0.1, 3600);
  if (key !== undefined) toKeyBytes(key);
  try {
    await mkdir(folder, { recursive: true });
    await access(folder, constants.W_OK);
  } catch (cause) {
    throw new Error(`Cannot record into ${folder} (${errorCode(cause)}). Give a folder that can be written.`, {
      cause,
    });
  }
  return (start) => new RoomRecording(start, options, log, tally);
}
