import { lstat, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isServersName } from './names.ts';

const DAY_MS = 86_400_000;

export interface Retention {
  readonly maxAgeDays?: number;
  readonly maxBytes?: number;
  /** Files written this recently are kept: a start would recover from them, or needs them to know that it must not. */
  readonly recentMs: number;
  isLive(file: string): boolean;
  onError(file: string, error: unknown): void;
}

/** Deletes the oldest recordings until the rest are within the limits. Returns their paths. */
export async function prune(folder: string, retention: Retention): Promise<string[]> {
  const { maxAgeDays = Infinity, maxBytes = Infinity, recentMs } = retention;
  const found: { file: string; size: number; ageMs: number }[] = [];
  for (const name of (await readdir(folder)).filter(isServersName)) {
    const file = join(folder, name);
    const stats = await lstat(file).catch(() => undefined);
    // A time of 0 is a mark, and no date.
    if (stats?.isFile()) found.push({ file, size: stats.size, ageMs: Date.now() - (stats.mtimeMs || stats.ctimeMs) });
  }
  let bytes = found.reduce((sum, { size }) => sum + size, 0);
  const deleted: string[] = [];
  for (const { file, size, ageMs } of found.sort((a, b) => b.ageMs - a.ageMs)) {
    if (ageMs <= recentMs || (ageMs <= maxAgeDays * DAY_MS && bytes <= maxBytes)) break;
    if (retention.isLive(file)) continue;
    try {
      await rm(file, { force: true });
      deleted.push(file);
      bytes -= size;
    } catch (error) {
      retention.onError(file, error);
    }
  }
  return deleted;
}
