// Taking up the rooms that were live when a server died.
import { randomBytes } from 'node:crypto';
import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Seating } from '../../shared/replay/roster.ts';
import type { Blueprint } from '../../shared/sim/blueprint.ts';
import type { Authority } from '../../shared/sim/simulation.ts';
import { errorCode } from '../errors.ts';
import type { RecordingFolder } from '../recording/folder.ts';
import { findUnfinished, lastStateOf } from '../recording/unfinished.ts';

/** Hidden, so that it is neither served as a static file nor copied along with `*`. */
const KEY_FILE = '.resume-key';
const KEY_BYTES = 32;
/** A client can take ten seconds to notice that a server has gone, and only then does its grace period start. */
const NOTICE_MS = 10_000;

/** How long after its last write a recording can bring its room back. */
export const recoveryWindowMs = (graceMs: number): number => graceMs + NOTICE_MS;

export interface Survivor {
  readonly name: string;
  readonly authority: Authority;
  readonly seating: Seating;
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

/** Writes nothing. A room that cannot go on is logged and left, and the others do not suffer for it. */
export async function findSurvivors(
  blueprint: Blueprint,
  recordings: RecordingFolder,
  graceMs: number,
  log: Logger,
): Promise<Survivor[]> {
  if (graceMs === 0) return [];
  const { folder, key } = recordings.options;
  const unfinished = await findUnfinished(folder, {
    game: blueprint.definition.name,
    key,
    modifiedSinceMs: Date.now() - recoveryWindowMs(graceMs),
    onUnreadable: (file, error) => log.warn({ file, detail: String(error) }, 'recording not read'),
  });
  const survivors: Survivor[] = [];
  for (const { room, file, recording } of unfinished) {
    try {
      const { authority, seating } = await lastStateOf(blueprint, recording);
      if (seating.seats.length === 0) continue;
      survivors.push({ name: room, authority, seating });
      recordings.recoveredFrom.set(room, file);
    } catch (error) {
      log.warn({ room, file, detail: String(error) }, 'room not recovered');
    }
  }
  return survivors;
}
