// Keys and tokens, from files as editors and shells save them.
import { errorMessage } from '../../server/errors.ts';
import { readSecretFile, readUserFile, textOf } from '../../server/user-files.ts';
import { toKeyBytes } from '../../shared/replay/container.ts';

/** In any code page. */
const ONE_LINE = /^[ -\xff]+\r?\n$/;

/** The key is the file's text in UTF-8, however that was saved, or else its bytes. */
export async function readKeyFile(path: string): Promise<Uint8Array> {
  const bytes = await readSecretFile('the key file', path);
  const text = textOf(bytes);
  if (text === undefined && ONE_LINE.test(bytes.toString('latin1')))
    throw new Error(`${path} is a line of text, but not in UTF-8. Save it as that.`);
  try {
    return toKeyBytes(text ?? bytes);
  } catch (cause) {
    throw new Error(`${path}: ${errorMessage(cause)}`, { cause });
  }
}

export async function readTokenFile(path: string): Promise<string[]> {
  const text = textOf(await readUserFile('the token file', path));
  if (text === undefined) throw new Error(`${path} is not text in UTF-8. Save it as that, with a token on each line.`);
  if (text === '') throw new Error(`${path} holds no tokens. Put one on each line.`);
  return text.split(/\s*\n\s*/);
}
