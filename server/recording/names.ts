// What a recording's file name says.
import { randomBytes } from 'node:crypto';
import { rename, utimes } from 'node:fs/promises';

export const EXTENSION = '.retick';
const STOPPED = `.stopped${EXTENSION}`;
const MADE_HERE = /^\d{8}T\d{6}Z-[\w-]*-[0-9a-f]{6}(\.stopped)?\.retick$/;

/** Names sort by time. The room's name comes from a client, so only its plain characters are used. */
export function fileName(room: string, time: Date): string {
  const stamp = time.toISOString().replace(/[-:]|\.\d+/g, '');
  return `${stamp}-${room.replace(/[^\w-]/g, '_').slice(0, 64)}-${randomBytes(3).toString('hex')}${EXTENSION}`;
}

/** When a recording began, to the second. NaN for one that someone has given a name of their own. */
export const startedMsOf = (name: string): number =>
  Date.parse(isServersName(name) ? name.replace(/^(....)(..)(..T..)(..)(..Z).*/, '$1-$2-$3:$4:$5') : '');

/** False for a recording that someone has given a name of their own. */
export const isServersName = (name: string): boolean => MADE_HERE.test(name);

export const isMarkedStopped = (file: string): boolean => file.endsWith(STOPPED);

/**
 * Says that a match went on after its file ends, so that no start takes the file for a crash. The disk is probably
 * full, so nothing is written. Where even a new name needs space, the file is made to look too old to recover from.
 */
export const markStopped = (file: string): Promise<void> =>
  rename(file, file.slice(0, -EXTENSION.length) + STOPPED).catch(() => utimes(file, 0, 0));
