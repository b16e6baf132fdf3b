// The key and certificate for TLS.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { mkdtemp, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { inspect } from 'node:util';
import { errorMessage } from '../errors.ts';
import { pemOf, readSecretFile, readUserFile } from '../user-files.ts';

export interface PemFile {
  readonly path: string;
  readonly pem: string;
  /** Whether a library that opens the path itself finds the same there. */
  readonly isPlain: boolean;
}

export interface Credentials {
  readonly key: PemFile;
  readonly cert: PemFile;
}

export async function readCredentials(keyFile: string, certFile: string): Promise<Credentials> {
  const key = await readPem('tls.keyFile', keyFile, readSecretFile);
  const cert = await readPem('tls.certFile', certFile, readUserFile);
  try {
    if (/BEGIN ENCRYPTED|,ENCRYPTED/.test(key.pem)) throw new Error('the key has a passphrase');
    createSecureContext({ key: key.pem, cert: cert.pem });
    // OpenSSL lets a key of another algorithm pass until the first handshake.
    if (!new X509Certificate(cert.pem).checkPrivateKey(createPrivateKey(key.pem))) throw new Error('they do not match');
  } catch (cause) {
    throw unusable({ key, cert }, cause);
  }
  return { key, cert };
}

/** For a library that takes only paths. What it could not read is copied to a private folder, for the call alone. */
export async function withPlainFiles<T>(
  credentials: Credentials,
  use: (keyFile: string, certFile: string) => T,
): Promise<T> {
  let folder: string | undefined;
  const pathOf = async ({ path, pem, isPlain }: PemFile, name: string) => {
    if (isPlain) return path;
    folder ??= await mkdtemp(join(tmpdir(), 'retick-tls-'));
    await writeFile(join(folder, name), pem, { mode: 0o600 });
    return join(folder, name);
  };
  try {
    return use(await pathOf(credentials.key, 'key.pem'), await pathOf(credentials.cert, 'cert.pem'));
  } catch (cause) {
    throw unusable(credentials, cause);
  } finally {
    if (folder) await rm(folder, { recursive: true, force: true });
  }
}

async function readPem(name: string, path: string, read: typeof readUserFile): Promise<PemFile> {
  if (typeof path !== 'string' || path === '')
    throw new RangeError(`${name} must be the path of a PEM file; got ${inspect(path)}.`);
  const bytes = await read(name, path);
  const pem = pemOf(bytes);
  const blocksIn = (text: string) => text.split('-----BEGIN ').length - 1;
  // A chain that lost its last certificate would start, and then fail in browsers.
  if (pem === '' || blocksIn(pem) < blocksIn(bytes.toString('latin1').replaceAll('\0', ''))) {
    const fault = pem === '' ? 'it has no whole PEM block' : 'one of its PEM blocks is cut short';
    throw new Error(`Cannot use ${path} for TLS: ${fault}. Give ${name} a file with BEGIN and END lines.`);
  }
  // A pipe can be read only once.
  return { path, pem, isPlain: bytes.equals(Buffer.from(pem)) && (await stat(path)).isFile() };
}

const unusable = ({ key, cert }: Credentials, cause: unknown) =>
  new Error(
    `Cannot use ${key.path} and ${cert.path} for TLS (${errorMessage(cause)}). ` +
      'Give an unencrypted PEM key and the PEM certificate made for it.',
    { cause },
  );
