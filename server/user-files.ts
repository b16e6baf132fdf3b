// Reading the files that a user names, as editors and shells save them.
import { isUtf8 } from 'node:buffer';
import type { Stats } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import { errorCode } from './errors.ts';

const CONTROL_CHARACTER = /[^\P{Cc}\t\r\n]/u;
const NOT_ASCII = /[^\t\r\n -~]/;

/** `what` says which option gave the path. */
export const readUserFile = (what: string, path: string): Promise<Buffer> =>
  readFile(path).catch((cause) => {
    throw new Error(`Cannot read ${what} ${path} (${errorCode(cause)}). Check the path and its permissions.`, {
      cause,
    });
  });

/** The real paths of this process's keys, and their inodes, by which a hard link is known. */
const secretFiles = new Set<string>();
const inodeOf = ({ dev, ino }: Stats) => `${dev}:${ino}`;

/** Reads a key, which no static folder of this process will then serve. */
export async function readSecretFile(what: string, path: string): Promise<Buffer> {
  const bytes = await readUserFile(what, path);
  const stats = await stat(path).catch(() => undefined);
  if (stats?.isFile()) secretFiles.add(await realpath(path)).add(inodeOf(stats));
  return bytes;
}

/** The inode of a deleted key is given out again, so it counts only for a file with several names. */
export const isSecretFile = (realPath: string, stats: Stats): boolean =>
  secretFiles.has(realPath) || (stats.nlink > 1 && secretFiles.has(inodeOf(stats)));

/** Which UTF-16 a file is in, going by its byte order mark, or by a first character that is ASCII. */
function utf16Of(bytes: Buffer): { encoding: 'utf-16le' | 'utf-16be'; isMarked: boolean } | undefined {
  const start = bytes.toString('hex', 0, 2);
  if (start === 'feff' || bytes[0] === 0) return { encoding: 'utf-16be', isMarked: start === 'feff' };
  if (start === 'fffe' || bytes[1] === 0) return { encoding: 'utf-16le', isMarked: start === 'fffe' };
  return undefined;
}

/** Without a byte order mark or white space around it, and with `\n` between lines. Undefined if it is no text. */
export function textOf(bytes: Buffer): string | undefined {
  const wide = utf16Of(bytes);
  try {
    const text = new TextDecoder(wide?.encoding ?? 'utf-8', { fatal: true }).decode(bytes);
    // Random bytes often pass for UTF-16, but not for ASCII in it.
    const forbidden = wide?.isMarked === false ? NOT_ASCII : CONTROL_CHARACTER;
    return forbidden.test(text) ? undefined : text.trim().replace(/\r\n?/g, '\n');
  } catch {
    return undefined;
  }
}

/** A page's or a script's text. An unknown encoding is taken for the Western code page, which is the likeliest. */
export function decodeSource(bytes: Buffer): { text: string; encoding: 'utf-8' | 'utf-16' | 'unknown' } {
  const wide = utf16Of(bytes);
  if (wide) return { text: new TextDecoder(wide.encoding).decode(bytes), encoding: 'utf-16' };
  if (isUtf8(bytes)) return { text: bytes.toString(), encoding: 'utf-8' };
  return { text: new TextDecoder('windows-1252').decode(bytes), encoding: 'unknown' };
}

/**
 * The PEM blocks in some bytes, written as OpenSSL writes them; empty if there are none. A block is ASCII, so it reads
 * the same in every encoding once zero bytes are left out. It may be indented, or be on one line as in a variable.
 */
export function pemOf(bytes: Buffer): string {
  const text = bytes
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/\\[nr]/g, '\n');
  const blocks = [...text.matchAll(/-----BEGIN ([A-Z\d ]+)-----(.*?)-----END \1-----/gs)].map(([, label, body]) => {
    // An encrypted key of the older kind has header lines, which say so to whoever reads it next.
    const lines = body.includes(':') ? `${body.trim()}\n` : body.replace(/\s/g, '').replace(/.{1,64}/g, '$&\n');
    return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
  });
  return blocks.join('');
}
