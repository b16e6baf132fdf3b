// Taking up the rooms that were live when a server died.
import { randomBytes } from 'node:crypto';
import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Seating } from '../../shared/replay/roster.ts';
import type { Authority } from '../../shared/sim/simulation.ts';
import { errorCode } from '../errors.ts';
import type { RecordingFolder } from '../recording/folder.ts';
import { findUnfinished, lastStateOf, lastWrittenMs } from '../recording/unfinished.ts';
import type { HostContext } from './context.ts';

/** Hidden, so that it is neither served as a static file nor copied along with `*`. */
const KEY_FILE = '.resume-key';
const KEY_BYTES = 32;
/** A client can take ten seconds to notice that a server has gone, and only then does its grace period start. */
const NOTICE_MS = 10_000;

/** How long after its last write a recording can bring its room back. */
export const recoveryWindowMs = (graceMs: number): number => graceMs + NOTICE_MS;

export interface RecoverableRoom {
  readonly name: string;
  readonly authority: Authority;
  readonly seating: Seating;
  /** Why it must not be saved, if it must not. */
  readonly unsavable: string | undefined;
}

/** The key that signs resume tokens. It is made at a folder's first use, and is in no recording. */
export async function loadResumeKey(folder: string): Promise<string> {
  const file = join(folder, KEY_FILE);
  try {
    const kept = await readFile(file, 'utf8').catch((error) =>
      errorCode(error) === 'ENOENT' ? '' : Promise.reject(error),
    );
    if (kept.length >= KEY_BYTES) return kept;
    const key = randomBytes(KEY_BYTES).toString('base64url');
    const draft = `${file}.${randomBytes(4).toString('hex')}`;
    await writeFile(draft, key, { mode: 0o600 });
    await rename(draft, file);
    return key;
  } catch (cause) {
    throw new Error(`Cannot keep a key in ${file} (${errorCode(cause)}). Check its owner and permissions.`, { cause });
  }
}

/**
 * Writes nothing. A room that cannot go on is logged and left, and the others do not suffer for it.
 *
 * Without hooks a room is worth taking up only while its players may return. With them it has results to tell and a
 * world to save, so all that were live when the folder was last written come back, however long ago that was.
 */
export async function findRecoverable(context: HostContext, recordings: RecordingFolder): Promise<RecoverableRoom[]> {
  const { blueprint, limits, hooks, directory, log } = context;
  if (limits.graceMs === 0 && !hooks) return [];
  const { folder, key } = recordings.options;
  const windowMs = recoveryWindowMs(limits.graceMs);
  const recentMs = Date.now() - windowMs;
  // A room that is ending writes nothing while it waits for its clients, `onRoomOpen`, its handlers and `onRoomClose`.
  const endingMs = limits.closeTimeoutMs + 3 * limits.hookTimeoutMs;
  const unfinished = await findUnfinished(folder, {
    game: blueprint.definition.name,
    key,
    // A time of 0 marks a recording that stopped.
    modifiedSinceMs: hooks
      ? Math.max(1, Math.min(Date.now(), await lastWrittenMs(folder)) - windowMs - endingMs)
      : recentMs,
    onUnreadable: (file, error) => log.warn({ file, detail: String(error) }, 'recording not read'),
  });
  const recoverable: RecoverableRoom[] = [];
  for (const { room, file, recording, modifiedAtMs } of unfinished) {
    try {
      const { authority, seating } = await lastStateOf(blueprint, recording);
      if (seating.seats.length === 0 && !hooks && !seating.notes?.bookings) continue;
      const isStale = directory && modifiedAtMs < recentMs;
      const unsavable = isStale
        ? `${room} was recovered so late that another node may have saved it since.`
        : undefined;
      recoverable.push({ name: room, authority, seating, unsavable });
      recordings.recoveredFrom.set(room, file);
    } catch (error) {
      log.warn({ room, file, detail: String(error) }, 'room not recovered');
    }
  }
  return recoverable;
}
