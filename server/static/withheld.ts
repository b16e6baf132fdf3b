// What is never served, though it lies in the static folder.
import { basename } from 'node:path';
import { Recording } from '../../shared/replay/recording.ts';
import { isServersName } from '../recording/names.ts';
import { pemOf } from '../user-files.ts';

/** No key file is larger, and a script that is should not be searched. */
const MAX_KEY_FILE_BYTES = 64 << 10;

/** Why a file's content must stay on the server, if it must. */
export async function reasonToWithhold(file: string, bytes: Buffer, hasFailover: boolean): Promise<string | undefined> {
  const mayBeKeyFile = bytes.length <= MAX_KEY_FILE_BYTES && !/\.(m?js|html?)$/i.test(file);
  if (mayBeKeyFile && /PRIVATE KEY-----\n.{40}/.test(pemOf(bytes))) return 'It holds a private key.';
  if (!isServersName(basename(file))) return undefined;
  // Its seed foretells the match, which may be going on in this file or in a later one, here or on another node.
  if (hasFailover) return 'It is a recording, and its match may be going on at another node.';
  const recording = await Recording.open(bytes).catch(() => undefined);
  return recording && recording.info.ending !== 'cut' ? undefined : 'It is a recording that has not ended.';
}
