import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readKeyFile, readTokenFile } from '../../tools/cli/secret-files.ts';
import { folderWith, retick } from './run.ts';

const fileOf = (content: string | Uint8Array) => join(folderWith({ secret: content }), 'secret');

describe.each<[string, (text: string) => string | Buffer]>([
  ['with blank lines and spaces around it', (text) => `\n ${text} \n\n`],
  ['by Notepad', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}\r\n`],
  ['by PowerShell', (text) => Buffer.from(`\ufeff${text}\r\n`, 'utf16le')],
  ['as UTF-16 with no mark', (text) => Buffer.from(text, 'utf16le').swap16()],
])('text that was saved %s', (_, saved) => {
  test('is the same key', async () => {
    const key = 'a key that takes\nup two lines';
    expect(Buffer.from(await readKeyFile(fileOf(saved(key)))).toString()).toBe(key);
  });

  test('has a token on each line', async () => {
    expect(await readTokenFile(fileOf(saved('Bearer one \n\ntwo')))).toEqual(['Bearer one', 'two']);
  });
});

test.each([0x00, 0x20, 0xff])('a binary key that starts with the byte %i keeps every byte', async (first) => {
  const key = [first, ...Array.from({ length: 30 }, (_, at) => (0x41 + 53 * at) % 256), 0x0a];
  expect([...(await readKeyFile(fileOf(Uint8Array.from(key))))]).toEqual(key);
});

test('a file that will not do is named', async () => {
  await expect(readKeyFile(fileOf('short'))).rejects.toThrow(/secret: A signing key must be 16 bytes/);
  await expect(readKeyFile(fileOf(Buffer.from('the key that Zoë made\n', 'latin1')))).rejects.toThrow('not in UTF-8');
  await expect(readTokenFile(fileOf('\n'))).rejects.toThrow('secret holds no tokens');
  await expect(readTokenFile(fileOf(Buffer.from('Zoë\n', 'latin1')))).rejects.toThrow('secret is not text in UTF-8');
});

test('an empty flag, as from a variable that is not set, does not turn the check of a signature off', async () => {
  const { code, out } = await retick([
    'replay',
    'info',
    'test/replay/version-1/match.retick',
    '--key-file',
    '',
    '--json',
  ]);
  expect([code, JSON.parse(out)]).toEqual([2, { ok: false, error: expect.stringContaining('--key-file is empty') }]);
});
