import { networkInterfaces } from 'node:os';
import { expect, test } from 'vitest';
import { normaliseAddress } from '../../server/transport/address.ts';
import {
  echo,
  fillQueue,
  KIB,
  MIB,
  numbered,
  numbersIn,
  onEachTransport,
  pattern,
  startServer,
  until,
} from './harness.ts';

const hasIpv6Loopback = Object.values(networkInterfaces()).some((all) => all?.some(({ address }) => address === '::1'));

onEachTransport((transport) => {
  test('messages of 0 B to 1 MiB come back whole, in order and uncompressed', async () => {
    const { client, received } = await (await startServer(transport, echo)).connect({ perMessageDeflate: true });
    const sent = [0, 1, 125, 126, 16 * KIB, 65_535, 65_536, MIB].map(pattern);
    for (const bytes of sent) client.send(bytes);
    await until(() => received.length === sent.length);
    expect(received.map((bytes, index) => bytes.equals(sent[index]))).not.toContain(false);
    expect(client.extensions).toBe('');
  });

  test('a view sends only its own bytes, as a binary message', async () => {
    const { client, peer } = await (await startServer(transport)).connect();
    const arrival = new Promise((resolve) => client.once('message', (...args) => resolve(args)));
    expect(peer.socket.send(Uint8Array.of(1, 2, 3, 4, 5).subarray(1, 3))).toBe(true);
    expect(await arrival).toEqual([Buffer.of(2, 3), true]);
  });

  test('text is flagged, and fragments are joined', async () => {
    const { client, peer } = await (await startServer(transport)).connect();
    client.send('é');
    client.send(Buffer.of(1), { fin: false });
    client.send(Buffer.of(2));
    await until(() => peer.messages.length === 2);
    expect(peer.messages).toEqual([
      { bytes: Buffer.from('é'), isBinary: false },
      { bytes: Buffer.of(1, 2), isBinary: true },
    ]);
  });

  test('a reader that stops loses only the sends that said so, and its queue is bounded', async () => {
    const maxBufferedBytes = 128 * KIB;
    const server = await startServer(transport, { ...echo, maxBufferedBytes });
    const { client, received, peer } = await server.connect();
    const bystander = await server.connect();
    client.pause();

    const accepted: number[] = [];
    let mostBuffered = 0;
    let next = 0;
    for (; next - accepted.length < 500 && next < 10_000; next++) {
      const wasOverLimit = peer.socket.bufferedBytes > maxBufferedBytes;
      const sent = peer.socket.send(numbered(next));
      expect(sent).toBe(!wasOverLimit);
      if (sent) accepted.push(next);
      mostBuffered = Math.max(mostBuffered, peer.socket.bufferedBytes);
      if (next % 16 === 0) await new Promise(setImmediate);
    }
    expect(next - accepted.length).toBe(500);
    const frameHeaderBytes = 4;
    expect(mostBuffered).toBeLessThanOrEqual(maxBufferedBytes + numbered(0).length + frameHeaderBytes);

    bystander.client.send(Buffer.of(7));
    await until(() => bystander.received.length === 1);

    client.resume();
    await until(() => peer.socket.bufferedBytes === 0);
    expect(peer.socket.send(numbered(next))).toBe(true);
    await until(() => received.at(-1)?.readUInt32BE() === next);
    expect(numbersIn(received)).toEqual([...accepted, next]);
    expect(peer.causes).toEqual([]);
  });

  test('one message may be larger than the whole queue limit', async () => {
    const { received, peer } = await (await startServer(transport, { maxBufferedBytes: KIB })).connect();
    const large = pattern(16 * MIB);
    expect(peer.socket.send(large)).toBe(true);
    await until(() => received.length === 1);
    expect(received[0].equals(large)).toBe(true);
  });

  test('a peer that vanishes with a full queue is reported, and the queue is released', async () => {
    const { client, peer } = await (await startServer(transport, { maxBufferedBytes: KIB })).connect();
    client.pause();
    fillQueue(peer.socket);
    client.terminate();
    await until(() => peer.causes.length > 0);
    expect(peer.socket.bufferedBytes).toBe(0);
  });

  test('accept learns the address, the origin and every forwarding header', async () => {
    const server = await startServer(transport);
    const plain = await server.connect();
    expect(plain.peer.socket.address).toBe('127.0.0.1');
    expect(plain.peer.upgrade).toEqual({ origin: undefined, forwardedFor: undefined });

    const { peer } = await server.connect({
      origin: 'https://game.example',
      finishRequest: (request) => request.setHeader('X-Forwarded-For', ['forged', 'real']).end(),
    });
    expect(peer.upgrade).toEqual({ origin: 'https://game.example', forwardedFor: 'forged, real' });
  });

  test.skipIf(!hasIpv6Loopback).each([
    ['::1', '[::1]', '::1'],
    ['::ffff:127.0.0.1', '127.0.0.1', '127.0.0.1'],
  ])('a listener on %s sees a peer from %s as %s', async (host, target, expected) => {
    const server = await startServer(transport, { host });
    const { peer } = await server.connect({}, `ws://${target}:${server.port}/ws`);
    expect(peer.socket.address).toBe(expected);
  });
});

test.each([
  ['127.0.0.1', '127.0.0.1'],
  ['0000:0000:0000:0000:0000:0000:0000:0001', '::1'],
  ['0000:0000:0000:0000:0000:ffff:7f00:0001', '127.0.0.1'],
  ['::ffff:127.0.0.1', '127.0.0.1'],
  ['2001:0DB8:0000:0000:0000:0000:0000:00A0', '2001:db8::a0'],
  ['fe80::1%eth0', 'fe80::1'],
  ['', ''],
])('the address "%s" is spelled "%s"', (address, expected) => {
  expect(normaliseAddress(address)).toBe(expected);
});
