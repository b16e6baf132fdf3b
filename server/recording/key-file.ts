import { readFile } from 'node:fs/promises';
import { toKeyBytes } from '../../shared/replay/container.ts';
import { errorCode } from '../transport/options.ts';

/** The key is the file's bytes, less the line break that an editor or a shell leaves at the end. */
export async function readKeyFile(path: string): Promise<Uint8Array> {
  const text = await readFile(path, 'latin1').catch((cause) => {
    throw new Error(`Cannot read the key file ${path} (${errorCode(cause)}). Check the path and its permissions.`, {
      cause,
    });
  });
  return toKeyBytes(Buffer.from(text.replace(/\r?\n$/, ''), 'latin1'));
}
