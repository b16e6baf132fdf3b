// Real data channels, on loopback.
import { execFile } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { promisify } from 'node:util';
import library from 'node-datachannel';
import { serve } from 'retick/server';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { readControl, writeControl } from '../../shared/protocol/control.ts';
import { writeDescription } from '../../shared/protocol/datagrams/channel.ts';
import { NativeChannel } from '../../shared/protocol/datagrams/native-channel.ts';
import { startRedis } from '../cluster/redis.ts';
import { damaged } from '../protocol/fuzz.ts';
import game, { Diary, Note, walkerOf } from '../server/game.ts';
import { freePort, GAME_FILE, play, rawClient, run, start, until } from '../server/sockets.ts';

const onDatagrams = (client) => until(() => client.stats.transport === 'datagrams');

async function metric(server, name) {
  const text = await (await server.get('/metrics')).text();
  return Number(new RegExp(`^retick_${name} (.*)`, 'm').exec(text)?.[1]);
}

async function udpSocket(port = 0) {
  const socket = createSocket('udp4');
  await once(socket.bind(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void socket.close());
  return socket;
}

/** A seat with a channel and no client behind it. */
async function rawChannel(server) {
  const raw = await rawClient(server.url);
  await raw.join();
  const seen = { isOpen: false, isClosed: false };
  const channel = new NativeChannel(
    library,
    { bindAddress: '127.0.0.1' },
    { opened: () => (seen.isOpen = true), closed: () => (seen.isClosed = true), message() {} },
  );
  onTestFinished(() => channel.close());
  raw.socket.send(writeControl({ type: 'offer', attempt: 1, ...channel.credentials }));
  const answer = await until(() => raw.heard.answer);
  const connect = async () => {
    channel.takeAnswer(writeDescription(answer, answer));
    await until(async () => seen.isOpen && (await metric(server, 'opened_channels_total')) > 0);
  };
  return { ...raw, channel, seen, answer, connect };
}

test.each(['auto', 'ws'])(
  'a client moves to datagrams and plays, and its channel ends with its seat: %s',
  async (transport) => {
    const server = await start({ datagrams: true, transport });
    const client = await play(server.url, { input: () => ({ x: 1 }), link: { lossPercent: 10 } });
    expect(client.stats).toMatchObject({ transport: 'websocket', canUseDatagrams: true });
    await onDatagrams(client);
    const { x } = walkerOf(client.confirmed, 1);
    client.send(Note({ bytes: new Uint8Array(3000) }));
    await until(() => walkerOf(client.confirmed, 1).x > x + 20 && client.confirmed.resource(Diary).notes === 1);
    for (const name of ['sent_datagrams', 'received_datagrams', 'lost_incoming_datagrams', 'lost_outgoing_datagrams'])
      await until(async () => (await metric(server, `${name}_total`)) > 0);
    await until(async () => (await metric(server, 'repeated_frames_total')) > 0);
    expect(await metric(server, 'channels')).toBe(1);
    client.leave();
    await until(async () => (await metric(server, 'channels')) === 0);
  },
);

test('a server without datagrams offers none', async () => {
  const server = await start();
  expect([server.datagramPort, (await play(server.url)).stats.canUseDatagrams]).toEqual([undefined, false]);
});

test('behind NAT a client sends to the public address, and falls back when that stops forwarding', async () => {
  const [outside, inside] = [await udpSocket(), await udpSocket()];
  const server = await start({ datagrams: { publicAddress: '127.0.0.1', publicPort: outside.address().port } });
  let [isForwarding, clientPort] = [true, 0];
  outside.on('message', (bytes, { port }) => {
    clientPort = port;
    if (isForwarding) inside.send(bytes, server.datagramPort, '127.0.0.1');
  });
  inside.on('message', (bytes) => isForwarding && outside.send(bytes, clientPort, '127.0.0.1'));
  const client = await play(server.url);
  await onDatagrams(client);
  isForwarding = false;
  await until(async () => client.stats.transport === 'websocket' && (await metric(server, 'fallbacks_total')) > 0);
  const { tick } = client.confirmed;
  await until(() => client.confirmed.tick > tick + 10);
  isForwarding = true;
  await onDatagrams(client);
  expect(client.error).toBeUndefined();
});

test('a redirected client gets its channel from the node that has its room, and keeps it through a drain', async (context) => {
  const { url: redis } = await startRedis(context);
  const nodes = [await start({ redis, datagrams: true }), await start({ redis, datagrams: true })];
  await play(nodes[0].url, { room: 'den', link: { datagrams: false } });
  const [owner, other] = nodes[0].rooms.has('den') ? nodes : nodes.toReversed();
  const client = await play(other.url, { room: 'den' });
  await onDatagrams(client);
  expect([await metric(owner, 'channels'), await metric(other, 'opened_channels_total')]).toEqual([1, 0]);

  void owner.close({ drainMs: 60_000 });
  client.link.datagrams = false;
  await until(() => client.stats.transport === 'websocket');
  client.link.datagrams = true;
  await onDatagrams(client);
  client.send(Note({ bytes: new Uint8Array(1) }));
  await owner.close();
  await until(() => client.state === 'closed');
  expect([client.error?.reason, client.confirmed.resource(Diary).notes]).toEqual(['shutdown', 1]);
});

describe('starting', () => {
  test('the UDP port has the number of the TCP port, is held while idle, and is free after closing', async () => {
    const port = await freePort();
    const server = await start({ port, datagrams: true, static: 'examples/starter/page' });
    // Building it takes a helper process, which must not inherit the port.
    expect((await server.get('/main.js')).status).toBe(200);
    await expect(udpSocket(port)).rejects.toThrow('EADDRINUSE');
    await onDatagrams(await play(server.url));
    await server.close();
    expect((await udpSocket(port)).address().port).toBe(server.datagramPort);
  });

  test('a busy port is an error that leaves nothing open, or a warning if datagrams are optional', async () => {
    const port = await freePort();
    await udpSocket(port);
    await expect(start({ port, datagrams: true })).rejects.toThrow(
      `Cannot take datagrams on 127.0.0.1 UDP port ${port}: the port is already in use.`,
    );
    const server = await start({ port, datagrams: { isOptional: true } });
    expect(server.lines.map(({ msg }) => msg)).toContainEqual(expect.stringContaining('the WebSocket only'));
    expect((await play(server.url)).stats.canUseDatagrams).toBe(false);
    const other = await freePort();
    await expect(start({ port, datagrams: { port: other } })).rejects.toThrow(
      `Cannot listen on 127.0.0.1 port ${port}`,
    );
    await udpSocket(other);
  });

  test('a server that is given lends its address', async () => {
    const own = createServer().listen(await freePort(), '127.0.0.1');
    onTestFinished(() => void own.close());
    const server = await serve(game, { server: own, datagrams: true, logger: false });
    onTestFinished(() => server.close());
    expect(server.datagramPort).toBe(own.address().port);
    await onDatagrams(await play(server.url));
  });

  test('a port that only this machine can reach, behind a proxy, is warned of', async () => {
    const { lines } = await start({ datagrams: true, trustedProxies: ['127.0.0.1'] });
    expect(lines.map(({ msg }) => msg)).toContainEqual(expect.stringContaining('Set datagrams.host'));
  });

  test.each([
    ['yes', 'expected an object'],
    [{ prot: 1 }, 'has no option "prot"'],
    [{ port: 70_000 }, 'datagrams.port'],
    [{ publicPort: 0 }, 'datagrams.publicPort'],
    [{ publicAddress: '127.0.0.1:3000' }, 'with no port'],
    [{ publicAddress: '0.0.0.0' }, 'no client can send to'],
  ])('%j is refused', async (datagrams, words) => {
    await expect(start({ datagrams })).rejects.toThrow(words);
  });
});

describe('the command line', () => {
  const noAddons = { NODE_OPTIONS: '--no-addons' };

  test('without the package, --datagrams says how to install it, and npm start goes on', async () => {
    const strict = run(['serve', GAME_FILE, '--port', '0', '--datagrams'], noAddons);
    const { start: script } = JSON.parse(readFileSync('package.json', 'utf8')).scripts;
    const flags = script.split('serve arena ')[1].split(' ');
    const lenient = run(['serve', GAME_FILE, '--port', '0', ...flags], { ...noAddons, RETICK_DATAGRAMS: 'false' });
    expect(await strict.exited).not.toBe(0);
    expect(strict.output.errors).toContain('npm install node-datachannel@0.33.4');
    expect((await play(await lenient.serving())).stats.canUseDatagrams).toBe(false);
  });

  test('a load test uses datagrams, and both processes end by themselves', async () => {
    const server = run(['serve', GAME_FILE, '--port', '0'], { RETICK_DATAGRAMS: 'true' });
    const load = ['loadtest', GAME_FILE, '--url', await server.serving(), '--players', '3', '--datagrams', '--json'];
    const args = ['dist/tools/cli/main.js', ...load, '--seconds', '3', '--loss', '5'];
    // A busy machine makes the run invalid, which is not the point here.
    const { stdout } = await promisify(execFile)(process.execPath, args).catch((failed) => failed);
    const report = JSON.parse(stdout);
    expect(report).toMatchObject({ joins: 3, stateMismatches: 0, settings: { datagrams: true, lossPercent: 5 } });
    expect(report.webSocketPercent).toBeLessThan(100);
    server.child.kill('SIGINT');
    expect(await server.exited).toBe(0);
  });
});

test('a Node client without the package plays on, and one with a channel that never opened can end', async () => {
  const nowhere = await udpSocket();
  const server = await start({ datagrams: { publicPort: nowhere.address().port } });
  const script = `
    import { connect } from 'retick/client';
    import { loadGame } from './dist/tools/cli/load-game.js';
    const client = await connect((await loadGame('${GAME_FILE}')).game, '${server.url}');
    process.stdin.on('end', () => client.leave()).resume();
    while (client.stats.canUseDatagrams) await new Promise((resolve) => setTimeout(resolve, 10));
    console.log(client.state);
    client.leave();
    process.stdin.destroy();`;
  const node = (...flags) => promisify(execFile)(process.execPath, [...flags, '--input-type=module', '-e', script]);
  expect((await node('--no-addons')).stdout).toBe('connected\n');
  const blocked = node();
  await once(nowhere, 'message');
  blocked.child.stdin?.end();
  expect((await blocked).stdout).toBe('closed\n');
});

describe('a bad client costs only itself', () => {
  test.each([
    ['noise', ({ channel }) => channel.send(Uint8Array.of(4, 0, 1, 99, 99))],
    ['text', ({ channel }) => channel.channel.sendMessage('hello')],
    ['too much at once', ({ channel }) => channel.send(new Uint8Array(1100).fill(4))],
    ['a channel of its own', ({ channel }) => channel.peer.createDataChannel('more').onClosed(() => {})],
  ])('%s on a channel', async (_, misuse) => {
    const server = await start({ datagrams: true });
    const raw = await rawChannel(server);
    await raw.connect();
    misuse(raw);
    await until(() => raw.heard.goodbye && raw.seen.isClosed);
    expect(raw.heard.goodbye?.reason).toBe('malformed');
  });

  test('a certificate that is not the one offered opens no channel', async () => {
    const server = await start({ datagrams: true });
    const raw = await rawClient(server.url);
    await raw.join();
    const seen = [];
    const handlers = { opened: () => seen.push('opened'), closed: () => seen.push('closed'), message() {} };
    const channel = new NativeChannel(library, { bindAddress: '127.0.0.1' }, handlers);
    const fingerprint = Array(32).fill('00').join(':');
    raw.socket.send(writeControl({ type: 'offer', attempt: 1, ...channel.credentials, fingerprint }));
    const answer = await until(() => raw.heard.answer);
    channel.takeAnswer(writeDescription(answer, answer));
    await until(() => seen.length > 0);
    expect([seen, await metric(server, 'opened_channels_total')]).toEqual([['closed'], 0]);
  });

  test('seeded damage to offers, and noise at the UDP port', async () => {
    const server = await start({ datagrams: true });
    const bystander = await play(server.url, { room: 'calm' });
    const random = new Random(1);
    const { channel } = await rawChannel(server);
    const offer = writeControl({ type: 'offer', attempt: 1, ...channel.credentials, address: '127.0.0.1' });
    const socket = await udpSocket();
    const binding = Uint8Array.from([0, 1, 0, 0, 0x21, 0x12, 0xa4, 0x42, ...Array(12).fill(7)]);
    const outcomes = new Set();
    for (let tries = 0; tries < 40; tries++) {
      for (let packets = 0; packets < 20; packets++)
        socket.send(damaged(binding, random), server.datagramPort, '127.0.0.1');
      const raw = await rawClient(server.url);
      await raw.join();
      let bytes = damaged(offer, random);
      // Every other one gets past the checks, to the library.
      while (tries % 2 && !isOffer(bytes)) bytes = damaged(offer, random);
      raw.socket.send(bytes);
      outcomes.add(await until(() => raw.heard.answer?.type ?? raw.heard.goodbye?.reason));
      raw.socket.send(writeControl({ type: 'goodbye', reason: 'left', detail: '' }));
    }
    await onDatagrams(bystander);
    expect([outcomes, bystander.error]).toEqual([new Set(['answer', 'malformed']), undefined]);
  });
});

function isOffer(bytes) {
  try {
    return bytes[0] === 0 && readControl(bytes).type === 'offer';
  } catch {
    return false;
  }
}
