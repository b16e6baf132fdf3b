import { open, stat } from 'node:fs/promises';
import type { ByteRanges } from '../../shared/replay/bytes.ts';
import { errorCode } from '../errors.ts';

/** A file as a source for `openReplay`, read a piece at a time. One that is still growing counts as cut at its present size. */
export async function recordingFile(path: string): Promise<ByteRanges> {
  const stats = await stat(path).catch((cause) => {
    const reason = errorCode(cause) === 'ENOENT' ? 'there is no such file' : errorCode(cause);
    throw new Error(`Cannot read ${path}: ${reason}.`, { cause });
  });
  if (!stats.isFile()) throw new Error(`Cannot read ${path}: it is not a file. Name one recording.`);
  return {
    size: stats.size,
    // Reads are large and few, so each opens the file, and there is nothing for a caller to close.
    async read(offset, length) {
      const handle = await open(path);
      try {
        const { buffer, bytesRead } = await handle.read(new Uint8Array(length), 0, length, offset);
        return buffer.subarray(0, bytesRead);
      } finally {
        await handle.close();
      }
    },
  };
}
