// A folder with one recording for each room.
import { randomBytes } from 'node:crypto';
import { access, constants, mkdir, open } from 'node:fs/promises';
import { join } from 'node:path';
import { type SigningKey, toKeyBytes } from '../../shared/replay/container.ts';
import { type MatchStart, Recorder } from '../../shared/replay/recorder.ts';
import type { Frame } from '../../shared/sim/frame.ts';
import { errorCode } from '../transport/options.ts';
import { RecordWriter } from './writer.ts';

export const EXTENSION = '.retick';
/** A recording holds the match's seed and all that its players said. */
const FILE_MODE = 0o640;

export interface FolderOptions {
  readonly folder: string;
  readonly key?: SigningKey;
  readonly keyframeSeconds?: number;
  /** Called once for a recording that has stopped early. Its match goes on. */
  onFailure(failure: { room: string; file: string; error: unknown }): void;
}

/** One room's recording. Nothing that goes wrong in it reaches the room. */
export class RoomRecording {
  readonly file: string;
  private readonly writer: RecordWriter;
  private recorder: Recorder | undefined;

  constructor(start: MatchStart, { folder, key, keyframeSeconds, onFailure }: FolderOptions) {
    const { room } = start;
    const startedAt = new Date();
    const file = join(folder, fileName(room, startedAt));
    this.file = file;
    this.writer = new RecordWriter(open(file, 'ax', FILE_MODE), key, (error) => onFailure({ room, file, error }));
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
export async function recordInto(options: FolderOptions): Promise<(start: MatchStart) => RoomRecording> {
  const { folder, key } = options;
  if (key !== undefined) toKeyBytes(key);
  try {
    await mkdir(folder, { recursive: true });
    await access(folder, constants.W_OK);
  } catch (cause) {
    throw new Error(`Cannot record into ${folder} (${errorCode(cause)}). Give a folder that can be written.`, {
      cause,
    });
  }
  return (start) => new RoomRecording(start, options);
}
