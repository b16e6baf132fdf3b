import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { type JWTPayload, SignJWT, UnsecuredJWT } from 'jose';
import { type Authenticate, jwtAuth } from 'retick/server';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeCertificate } from '../transport/certificate.ts';
import { onEachTransport } from '../transport/harness.ts';
import { walkerOf } from './game.ts';
import { play, rawClient, start, temporaryFolder } from './sockets.ts';
import { VirtualServer } from './virtual.ts';

describe('the hook', () => {
  test('is told who asks for what, and its answer reaches onJoin', async () => {
    const asked: unknown[] = [];
    const server = new VirtualServer({ authenticate: async (request) => (asked.push(request) ? 'ada' : undefined) });
    const client = server.dial({ room: 'a', token: 'sesame' });
    await server.wait(200);
    expect(asked).toEqual([
      { token: 'sesame', room: 'a', isSpectator: false, isResuming: false, address: '192.0.2.1' },
    ]);
    expect(walkerOf(client.confirmed, 1)?.user).toBe('ada');
  });

  test.each([
    [undefined, 'unauthorized'],
    [false, 'unauthorized'],
    ['', 'unauthorized'],
    [true, 'unavailable'],
    [{ id: 'ada' }, 'unavailable'],
    [{ userId: 'ada', profil: {} }, 'unavailable'],
    [{ userId: undefined }, 'unauthorized'],
    ['a'.repeat(257), 'unavailable'],
  ])('lets no one in, and makes no room, with the answer %#', async (answer, reason) => {
    const server = new VirtualServer({ authenticate: (() => answer) as Authenticate });
    const client = server.dial({ token: 'sesame' });
    await server.wait(200);
    expect(client.error?.reason).toBe(reason);
    expect(server.log.lines.map(({ msg }) => msg)).not.toContain('room opened');
  });

  test('is asked before a seat is resumed, so a stolen resume token displaces no one', async () => {
    const server = new VirtualServer({ authenticate: ({ token }) => token || undefined });
    const ada = server.dial({ token: 'ada' });
    await server.wait(200);
    const thieves = ['', 'eve'].map((token) => server.dial({ token, resumeToken: ada.resumeToken }));
    await server.wait(200);
    expect([ada.state, ...thieves.map(({ error }) => error?.reason)]).toEqual([
      'connected',
      'unauthorized',
      'resume-failed',
    ]);
  });

  test('gets a fresh token at each attempt, and a player outlasts its failing and that of the token function', async () => {
    let issued = 0;
    const seen: string[] = [];
    const server = new VirtualServer({
      authenticate: ({ token }) => (seen.push(token) === 2 ? Promise.reject(new Error('down')) : 'ada'),
    });
    const client = server.dial({
      token: async () => (++issued === 3 ? Promise.reject(new Error('offline')) : `t${issued}`),
    });
    await server.wait(200);
    client.wire.disconnect();
    await server.wait(2000);
    expect([seen, client.state, client.player]).toEqual([['t1', 't2', 't4'], 'connected', 1]);
  });

  test('may quote a token in an error, and still no token reaches the log', async () => {
    const authenticate: Authenticate = ({ token }) => {
      if (token === 'good/token') return 'ada';
      throw Object.assign(new Error(`No ${token} at /check?${encodeURIComponent(token)}`), { request: { token } });
    };
    const server = new VirtualServer({ authenticate });
    const [good] = ['good/token', 'bad/token'].map((token) => server.dial({ token }));
    await server.wait(200);
    good.wire.disconnect();
    await server.wait(500);
    const logged = JSON.stringify(server.log.lines);
    expect(logged).toContain('No [token] at /check?[token]');
    expect(logged).toContain('player resumed');
    expect(logged).not.toMatch(/(good|bad)(\/|%2F)token/);
    expect(logged).not.toContain(good.resumeToken.split(':')[3]);
  });
});

describe('jwtAuth', () => {
  const SECRET = 'thirty-two bytes of shared secret';
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const pem = publicKey.export({ type: 'spki', format: 'pem' }).toString();
  const nowSeconds = Math.floor(Date.now() / 1000);
  const claims = { sub: 'ada', exp: nowSeconds + 3600, iss: 'us', aud: 'yard' };
  const sign = (changes: JWTPayload = {}, key: string | typeof privateKey = SECRET) =>
    new SignJWT({ ...claims, ...changes })
      .setProtectedHeader({ alg: typeof key === 'string' ? 'HS256' : 'ES256' })
      .sign(typeof key === 'string' ? Buffer.from(key) : key);
  const ask = async (options: Parameters<typeof jwtAuth>[0], token: string | Promise<string>) =>
    jwtAuth(options)({ token: await token, room: '', isSpectator: false, isResuming: false, address: '' });

  test('gives the subject of a token signed with a secret or a private key', async () => {
    expect(await ask({ key: SECRET, issuer: 'us', audience: 'yard' }, sign())).toBe('ada');
    expect(await ask({ key: pem }, sign({}, privateKey))).toBe('ada');
  });

  test('refuses another key, no signature, the public key as a secret, and rubbish', async () => {
    for (const token of [sign({}, `${SECRET}!`), sign({}, privateKey), new UnsecuredJWT(claims).encode(), 'a.b.c', ''])
      expect(await ask({ key: SECRET }, token)).toBeUndefined();
    expect(await ask({ key: pem }, sign({}, pem))).toBeUndefined();
  });

  test.each([
    [{ exp: nowSeconds - 60 }, 'has expired'],
    [{ exp: undefined }, 'exp claim'],
    [{ sub: undefined }, 'sub claim'],
    [{ iss: 'them' }, 'iss claim'],
    [{ aud: 'another game' }, 'aud claim'],
  ])('says what is wrong with %o', async (changes, words) => {
    await expect(ask({ key: SECRET, issuer: 'us', audience: 'yard' }, sign(changes))).rejects.toThrow(words);
  });

  test('reads published keys, and does not blame the token when they cannot be had', async () => {
    const provider = createServer(({ url }, response) => {
      response.statusCode = url === '/keys' ? 200 : 503;
      response.end(JSON.stringify({ keys: [publicKey.export({ format: 'jwk' })] }));
    });
    await once(provider.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void provider.close().closeAllConnections());
    const base = `http://127.0.0.1:${(provider.address() as AddressInfo).port}`;
    expect(await ask({ jwksUrl: `${base}/keys` }, sign({}, privateKey))).toBe('ada');
    expect(await ask({ jwksUrl: `${base}/keys` }, sign())).toBeUndefined();
    await expect(ask({ jwksUrl: `${base}/down` }, sign({}, privateKey))).rejects.toThrow('200 OK');
  });

  test('refuses a weak or missing key at once', () => {
    expect(() => jwtAuth({ key: 'short' })).toThrow('at least 32 bytes');
    expect(() => jwtAuth({ key: undefined })).toThrow('either a key or a jwksUrl');
    expect(() => jwtAuth({ key: '-----BEGIN NOTHING-----' })).toThrow('not a public key');
    const pemOf = (type, options) =>
      generateKeyPairSync(type, options).publicKey.export({ type: 'spki', format: 'pem' });
    expect(() => jwtAuth({ key: pemOf('rsa', { modulusLength: 1024 }) })).toThrow('at least 2048 bits');
    expect(() => jwtAuth({ key: pemOf('x25519') })).toThrow('cannot check a signature');
    expect(() => jwtAuth({ key: { kty: 'RSA' } })).toThrow('must be a text or bytes');
  });

  test('guards a real server', async () => {
    const { url } = await start({ authenticate: jwtAuth({ key: SECRET }) });
    await expect(play(url)).rejects.toThrow('This server needs a token. (unauthorized)');
    await expect(play(url, { token: sign.bind(null, { exp: 1 }, SECRET) })).rejects.toThrow(
      'has expired. (unauthorized)',
    );
    expect(walkerOf((await play(url, { token: () => sign() })).confirmed, 1)?.user).toBe('ada');
  });
});

onEachTransport((_, transport) => {
  test('only listed origins, and clients that are not pages, may connect', async () => {
    const { url } = await start({ transport, origins: ['https://Play.example.com:443/'] });
    for (const origin of ['https://play.example.com', undefined]) await (await rawClient(url, { origin })).join();
    for (const origin of ['https://play.example.com.evil.example', 'http://play.example.com', 'null'])
      await expect((await rawClient(url, { origin })).join()).rejects.toThrow("not among the server's origins");
    await expect(start({ origins: ['*.example.com'] })).rejects.toThrow('is not an origin');
  });

  test('behind a trusted proxy, each client has its own address', async () => {
    const { url } = await start({ transport, trustedProxies: ['127.0.0.1'], limits: { maxConnectionsPerAddress: 1 } });
    const from = async (address: string) => (await rawClient(url, { headers: { 'X-Forwarded-For': address } })).join();
    await from('192.0.2.1');
    await from('192.0.2.2');
    await expect(from('192.0.2.3, 192.0.2.1')).rejects.toThrow('maxConnectionsPerAddress is 1');
  });

  test('a player joins over TLS', async () => {
    const folder = temporaryFolder();
    const { key, cert } = makeCertificate();
    const tls = { keyFile: join(folder, 'key.pem'), certFile: join(folder, 'cert.pem') };
    writeFileSync(tls.keyFile, key);
    writeFileSync(tls.certFile, cert);
    const { url } = await start({ transport, tls });
    expect(url).toMatch(/^wss:/);
    expect((await (await rawClient(url, { ca: cert, servername: 'localhost' } as object)).join()).player).toBe(1);
  });
});
