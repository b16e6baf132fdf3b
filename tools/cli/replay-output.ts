// Files that commands write.
import { appendFileSync, closeSync, openSync, statSync } from 'node:fs';
import { errorCode } from '../../server/errors.ts';
import { EXTENSION } from '../../server/recording/names.ts';
import { UsageError } from './command.ts';

export function refuseExisting(out: string, input: string, { force }: { force?: boolean }): void {
  const [existing, read] = [out, input].map((path) => statSync(path, { throwIfNoEntry: false }));
  if (!existing?.isFile()) return;
  if (existing.ino === read?.ino && existing.dev === read.dev)
    throw new UsageError(`${out} is the recording itself. Choose another name.`);
  if (!force) throw new UsageError(`${out} exists. Choose another name, or add --force.`);
}

/**
 * Gives `work` a way to write a recording to `file`, if there is one. The writes block, since a match on virtual time
 * never gives way to the event loop. As on a server, the match outlasts a write that fails.
 */
export async function recordingInto<T>(
  file: string | undefined,
  work: (record?: (bytes: Uint8Array) => void) => Promise<T>,
): Promise<T> {
  if (file === undefined) return work();
  const existing = statSync(file, { throwIfNoEntry: false });
  if (existing?.isFile() && existing.size > 0 && !file.endsWith(EXTENSION))
    throw new UsageError(`${file} exists, and only a ${EXTENSION} file is recorded over. Choose another name.`);
  let descriptor: number | undefined;
  let failure: Error | undefined;
  const record = (bytes: Uint8Array) => {
    try {
      descriptor ??= openSync(file, 'w');
      if (!failure) appendFileSync(descriptor, bytes);
    } catch (cause) {
      failure ??= new Error(`Cannot record to ${file} (${errorCode(cause)}). Check the path and the disk.`, { cause });
    }
  };
  try {
    record(new Uint8Array(0));
    const result = failure ? undefined : await work(record);
    if (failure) throw failure;
    return result as T;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
