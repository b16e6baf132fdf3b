import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, expect, test } from 'vitest';
import { makeCertificate } from './certificate.ts';
import { echo, fillQueue, LOOPBACK, MIB, numbersIn, onEachTransport, pattern, startServer, until } from './harness.ts';

const folder = mkdtempSync(join(tmpdir(), 'retick-tls-'));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name: string, content: string): string {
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
    { fault: 'the wrong key', keyFile: file('other.pem', makeCertificate().key), message: 'for TLS' },
  ])('$fault is a clear error', async ({ keyFile = tls.keyFile, certFile = tls.certFile, message }) => {
    await expect(startServer(transport, { tls: { keyFile, certFile } })).rejects.toThrow(message);
  });
});
