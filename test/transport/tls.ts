import { createPrivateKey, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { readCredentials } from '../../server/transport/credentials.ts';
import { makeCertificate } from './certificate.ts';
import { echo, fillQueue, LOOPBACK, MIB, numbersIn, onEachTransport, pattern, startServer, until } from './harness.ts';

const folder = mkdtempSync(join(tmpdir(), 'retick-tls-'));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name: string, content: string | Buffer): string {
  const path = join(folder, name);
  writeFileSync(path, content);
  return path;
}

const { key, cert } = makeCertificate();
const tls = { keyFile: file('key.pem', key), certFile: file('cert.pem', cert) };
const trust = { ca: cert, servername: 'localhost' };

onEachTransport((transport) => {
  test('messages pass over TLS, and a plain client is turned away', async () => {
    const server = await startServer(transport, { ...echo, tls });
    await expect(server.connect()).rejects.toThrow();
    const { client, received, peer } = await server.connect(trust, `wss://${LOOPBACK}:${server.port}/ws`);
    client.send(pattern(MIB));
    await until(() => received.length === 1);
    expect(received[0].equals(pattern(MIB))).toBe(true);
    expect(peer.socket.address).toBe('127.0.0.1');
  });

  test.each<[string, (pem: string) => string | Buffer]>([
    ['by Notepad', (pem) => `\ufeff${pem.replaceAll('\n', '\r\n')}`],
    ['by PowerShell', (pem) => Buffer.from(`\ufeff${pem.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['as big-endian UTF-16', (pem) => Buffer.from(pem, 'utf16le').swap16()],
    ['with a remark in Latin-1', (pem) => Buffer.from(`friendlyName: Zoë\n${pem}`, 'latin1')],
    ['indented, with only CR between lines', (pem) => `  ${pem.replaceAll('\n', '\r  ')}`],
    ['on one line', (pem) => pem.replaceAll('\n', '\\n')],
  ])('PEM files work that were saved %s, and no copy of them stays', async (_, saved) => {
    const temporary = mkdtempSync(join(folder, 'tmp-'));
    vi.stubEnv('TMPDIR', temporary);
    onTestFinished(() => void vi.unstubAllEnvs());
    const files = { keyFile: file('saved-key.pem', saved(key)), certFile: file('saved-cert.pem', saved(cert)) };
    const server = await startServer(transport, { tls: files });
    await server.connect(trust, `wss://${LOOPBACK}:${server.port}/ws`);
    expect(readdirSync(temporary)).toEqual([]);
  });

  test('closing with a full queue delivers the queue over TLS', async () => {
    const server = await startServer(transport, { tls, maxBufferedBytes: MIB });
    const { client, received, closed, peer } = await server.connect(trust, `wss://${LOOPBACK}:${server.port}/ws`);
    client.pause();
    const accepted = fillQueue(peer.socket);
    peer.socket.close(4000, 'bye');
    client.resume();
    expect(await closed).toEqual({ code: 4000, reason: 'bye' });
    expect(numbersIn(received)).toEqual(accepted);
  });

  test('a large body arrives over TLS', async () => {
    const body = pattern(16 * MIB);
    const { port } = await startServer(transport, { tls, respond: async () => ({ status: 200, headers: {}, body }) });
    const request = get({ host: LOOPBACK, port, agent: false, ...trust });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    expect((await buffer(response)).equals(body)).toBe(true);
  });

  test('shutdown drops an unfinished handshake', async () => {
    const server = await startServer(transport, { tls });
    const tcp = (await server.connectRaw()).resume();
    await server.connect(trust, `wss://${LOOPBACK}:${server.port}/ws`);
    await server.listener.close();
    await until(() => tcp.destroyed);
  });

  test.each([
    { fault: 'a missing key', keyFile: join(folder, 'absent'), message: 'Cannot read tls.keyFile' },
    { fault: 'a missing certificate', certFile: join(folder, 'absent'), message: 'Cannot read tls.certFile' },
    { fault: 'no path', keyFile: '', message: 'tls.keyFile must be' },
    { fault: 'an empty key', keyFile: file('empty.pem', ''), message: 'for TLS' },
    { fault: 'a damaged certificate', certFile: file('cut.pem', cert.slice(0, 200)), message: 'for TLS' },
    {
      fault: 'a chain that is cut',
      certFile: file('chain.pem', cert + cert.slice(0, 200)),
      message: 'chain.pem for TLS',
    },
    { fault: 'DER', certFile: file('cert.der', new X509Certificate(cert).raw), message: 'cert.der for TLS: it has no' },
    ...(['pkcs8', 'sec1'] as const).map((type) => ({
      fault: `a ${type} key with a passphrase`,
      keyFile: file(
        type,
        createPrivateKey(key).export({ type, format: 'pem', cipher: 'aes-128-cbc', passphrase: 'x' }),
      ),
      message: 'the key has a passphrase',
    })),
    { fault: 'the wrong key', keyFile: file('other.pem', makeCertificate().key), message: 'for TLS' },
  ])('$fault is a clear error', async ({ keyFile = tls.keyFile, certFile = tls.certFile, message }) => {
    await expect(startServer(transport, { tls: { keyFile, certFile } })).rejects.toThrow(message);
  });
});

test('a chain that was put together from files with byte order marks keeps every certificate', async () => {
  const issuer = makeCertificate().cert;
  const chain = file('marked-chain.pem', `\ufeff${cert.trim()}\ufeff${issuer}`);
  expect((await readCredentials(tls.keyFile, chain)).cert.pem).toBe(cert + issuer);
});
