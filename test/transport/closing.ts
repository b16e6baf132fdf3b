import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  echo,
  fillQueue,
  KIB,
  MIB,
  numbersIn,
  onEachTransport,
  startServer,
  until,
  upgradeRequest,
} from './harness.ts';

onEachTransport((transport, preference) => {
  test('close is reported later and once, and the first code wins', async () => {
    const server = await startServer(transport);
    const { peer, closed, received } = await server.connect();
    peer.socket.close(4001, 'first');
    peer.socket.close(4002, 'second');
    expect(peer.socket.send(Buffer.of(1))).toBe(false);
    expect(peer.causes).toEqual([]);

    expect(await closed).toEqual({ code: 4001, reason: 'first' });
    await server.listener.close();
    expect(peer.causes).toEqual(['closed']);
    expect(received).toEqual([]);
  });

  test.each(['close', 'terminate'] as const)('a socket is harmless after the client calls %s', async (method) => {
    const server = await startServer(transport);
    const { client, peer } = await server.connect();
    client[method]();
    await until(() => peer.causes.length > 0);

    expect(peer.socket.send(Buffer.of(1))).toBe(false);
    expect(peer.socket.bufferedBytes).toBe(0);
    expect(peer.socket.address).toBe('127.0.0.1');
    peer.socket.close(1000, 'again');
    await server.listener.close();
    expect(peer.causes).toEqual(['closed']);
  });

  test('closing inside message() delivers the answer and hides the messages behind it', async () => {
    const server = await startServer(transport, {
      onMessage(socket, bytes) {
        socket.send(bytes);
        socket.close(4000, 'enough');
      },
    });
    const { client, peer, closed, received } = await server.connect();
    for (let index = 0; index < 20; index++) client.send(Buffer.of(index));
    expect(await closed).toEqual({ code: 4000, reason: 'enough' });
    await server.listener.close();
    expect(received).toEqual([Buffer.of(0)]);
    expect(peer.messages).toHaveLength(1);
    expect(peer.causes).toEqual(['closed']);
  });

  test('a socket can be used and closed inside accept()', async () => {
    const server = await startServer(transport, {
      onAccept(socket) {
        socket.send(Buffer.of(9));
        socket.close(4003, 'full');
      },
    });
    const { peer, closed, received } = await server.connect();
    expect(await closed).toEqual({ code: 4003, reason: 'full' });
    await server.listener.close();
    expect(received).toEqual([Buffer.of(9)]);
    expect(peer.causes).toEqual(['closed']);
  });

  test('a peer that is still sending gets its last message well before the connection ends', async () => {
    const server = await startServer(transport);
    const tcp = await server.connectRaw();
    tcp.write(upgradeRequest('/ws'));
    await once(tcp, 'data');
    const { socket } = server.peers[0];
    socket.send(Buffer.of(7));
    socket.close(4018, 'moved', true);
    // This timer is due before the server's, so it fires first however slow the machine is.
    await delay(50);
    expect([tcp.readableEnded, server.peers[0].causes]).toEqual([false, []]);
    tcp.destroy();
  });

  test('a peer that is still sending, and does not close by itself, gets the code', async () => {
    const { peer, closed } = await (await startServer(transport)).connect();
    peer.socket.close(4018, 'moved', true);
    expect(await closed).toEqual({ code: 4018, reason: 'moved' });
  });

  test('a long reason is cut between characters', async () => {
    const { peer, closed } = await (await startServer(transport)).connect();
    peer.socket.close(4000, '🎮'.repeat(40));
    expect(await closed).toEqual({ code: 4000, reason: '🎮'.repeat(30) });
  });

  test.each([0, 1005, 1006, 5000, Number.NaN])('the forbidden code %d is sent as 1011', async (code) => {
    const { peer, closed } = await (await startServer(transport)).connect();
    peer.socket.close(code, 'why');
    expect(await closed).toEqual({ code: 1011, reason: 'why' });
  });

  test('closing with a full queue delivers the queue, then the reason', async () => {
    const server = await startServer(transport, { maxBufferedBytes: MIB });
    const { client, peer, closed, received } = await server.connect();
    client.pause();
    const accepted = fillQueue(peer.socket);
    peer.socket.close(4004, 'too slow');
    client.send(Buffer.of(1));
    client.resume();
    expect(await closed).toEqual({ code: 4004, reason: 'too slow' });
    expect(numbersIn(received)).toEqual(accepted);
    expect(peer.messages).toEqual([]);
  });

  test.each([
    { shape: 'one byte over', parts: [KIB + 1], explained: true },
    { shape: 'over once joined', parts: [KIB, 1], explained: true },
    { shape: 'far over', parts: [4 * MIB], explained: preference === 'ws' },
  ])('a message that is $shape closes only its sender', async ({ parts, explained }) => {
    const server = await startServer(transport, { ...echo, maxFrameBytes: KIB });
    const { client, peer, closed } = await server.connect();
    const bystander = await server.connect();
    for (const [index, length] of parts.entries()) {
      client.send(Buffer.alloc(length), { fin: index === parts.length - 1 });
    }
    expect((await closed).code).toBe(explained ? 1009 : 1006);
    await until(() => peer.causes.length > 0);
    expect(peer.causes).toEqual(['too-large']);
    expect(peer.messages).toEqual([]);

    bystander.client.send(Buffer.alloc(KIB));
    await until(() => bystander.received.length === 1);
  });

  test.each([
    { fault: 'a length of 2^60', frame: [0x82, 0xff, 0x10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], cause: 'too-large' },
    { fault: 'a reserved opcode', frame: [0x83, 0x80, 0, 0, 0, 0], cause: 'closed' },
    { fault: 'text that is not UTF-8', frame: [0x81, 0x81, 0, 0, 0, 0, 0xff], cause: 'closed' },
  ])('a frame with $fault closes its sender', async ({ frame, cause }) => {
    const server = await startServer(transport);
    const tcp = await server.connectRaw();
    tcp.write(upgradeRequest('/ws'));
    await once(tcp, 'data');
    tcp.write(Buffer.from(frame));
    await until(() => server.peers[0].causes.length > 0);
    expect(server.peers[0]).toMatchObject({ causes: [cause], messages: [] });
  });
});
