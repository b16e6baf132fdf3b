// Keys and tokens, from files as editors and shells save them.
import { readFile } from 'node:fs/promises';
import { errorCode, errorMessage } from '../../server/errors.ts';
import { toKeyBytes } from '../../shared/replay/container.ts';

const CONTROL_CHARACTER = /[^\P{Cc}\t\r\n]/u;
const NOT_ASCII = /[^\t\r\n -~]/;
/** In any code page. */
const ONE_LINE = /^[ -\xff]+\r?\n$/;

const read = (what: string, path: string) =>
  readFile(path).catch((cause) => {
    throw new Error(`Cannot read the ${what} ${path} (${errorCode(cause)}). Check the path and its permissions.`, {
      cause,
    });
  });

/** Without a byte order mark or white space around it, and with `\n` between lines. Undefined if it is no text. */
function textOf(bytes: Buffer): string | undefined {
  const marked = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  const unmarked = bytes[0] === 0 ? 'utf-16be' : bytes[1] === 0 ? 'utf-16le' : undefined;
  try {
    const text = new TextDecoder(marked ?? unmarked ?? 'utf-8', { fatal: true }).decode(bytes);
    // Random bytes often pass for UTF-16, but not for ASCII in it.
    return (unmarked ? NOT_ASCII : CONTROL_CHARACTER).test(text) ? undefined : text.trim().replace(/\r\n?/g, '\n');
  } catch {
    return undefined;
  }
}

/** The key is the file's text in UTF-8, however that was saved, or else its bytes. */
export async function readKeyFile(path: string): Promise<Uint8Array> {
  const bytes = await read('key file', path);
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
  const text = textOf(await read('token file', path));
  if (text === undefined) throw new Error(`${path} is not text in UTF-8. Save it as that, with a token on each line.`);
  if (text === '') throw new Error(`${path} holds no tokens. Put one on each line.`);
  return text.split(/\s*\n\s*/);
}
