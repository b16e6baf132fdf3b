import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Gate, settlePolicy } from '../../server/host/gate.ts';
import { settleLimits } from '../../server/host/limits.ts';
import { writeControl } from '../../shared/protocol/control.ts';
import { writeInputs } from '../../shared/protocol/inputs.ts';
import { packValue } from '../../shared/protocol/values.ts';
import { Note } from './game.ts';
import { blueprint, helloFrame, VirtualServer } from './virtual.ts';

const ELSEWHERE = { address: '192.0.2.2' };

describe('a limit refuses by its name, and gives back what is given up', () => {
  test.each(['maxConnections', 'maxConnectionsPerAddress', 'maxRooms', 'maxRoomsPerAddress'])('%s', (name) => {
    const server = new VirtualServer({ limits: { [name]: 2 } });
    const [first] = [server.join({ room: 'a' }), server.join({ room: 'b' })];
    expect(() => server.join({ room: 'c' })).toThrow(`limits.${name} is 2. (server-full)`);
    const fromElsewhere = expect(() => server.join({ room: 'd', ...ELSEWHERE }));
    if (name.endsWith('PerAddress')) fromElsewhere.not.toThrow();
    else fromElsewhere.toThrow(name);
    first.leave();
    server.advance(50);
    expect(server.join({ room: 'c' }).state).toBe('connected');
  });

  test('maxConnectsPerMinute', () => {
    const server = new VirtualServer({ limits: { maxConnectsPerMinute: 3 } });
    for (let count = 0; count < 3; count++) server.join().leave();
    expect(() => server.join()).toThrow('limits.maxConnectsPerMinute is 3');
    server.join(ELSEWHERE).leave();
    server.advance(60_000);
    expect(server.join().state).toBe('connected');
  });

  test('seats that an address has walked away from count, and can still be resumed', () => {
    const server = new VirtualServer({ limits: { maxConnectionsPerAddress: 2 } });
    const clients = [server.join(), server.join()];
    for (const { wire } of clients) wire.disconnect(1000);
    server.advance(50);
    expect(() => server.join()).toThrow('too many seats');
    server.advance(3000);
    expect(clients.map(({ state }) => state)).toEqual(['connected', 'connected']);
  });
});

test('one address can have 500 players with the defaults, even two to a room', () => {
  const server = new VirtualServer();
  for (let index = 0; index < 500; index++) server.enter(helloFrame({ room: `r${index >> 1}` }));
  expect(server.host.census()).toMatchObject({ rooms: 250, players: 500 });
});

describe('rates', () => {
  const acknowledgement = writeInputs({ confirmedTick: 0, firstTick: 0, inputs: [] }, blueprint.input, false);
  type Client = ReturnType<VirtualServer['join']>;
  /** Past `send`, which would hold it back. */
  const sendAnyway = (client: Client, { type, value }: ReturnType<typeof Note>) =>
    client.session.connection.send(
      writeControl({ type: 'message', name: 'Note', tick: 0, body: packValue(type.spec, value) }),
    );

  test.each([
    ['maxFramesPerSecond', 20, (client: Client) => client.session.connection.send(acknowledgement)],
    ['maxMessagesPerSecond', 3, (client: Client) => sendAnyway(client, Note({}))],
    ['maxBytesPerSecond', 1, (client: Client) => sendAnyway(client, Note({ bytes: new Uint8Array(4096) }))],
  ])('over %s closes only the sender', (name, perStep, send) => {
    const server = new VirtualServer({ limits: { maxBytesPerSecond: 100_000 } });
    const [sender, other] = [server.join(), server.join()];
    for (let step = 0; step < 250; step++) {
      for (let count = 0; count < perStep; count++) send(sender);
      server.advance(20);
    }
    expect(sender.error?.message).toMatch(new RegExp(`${name} is.*rate-limited`));
    expect([other.state, server.host.census().players]).toEqual(['connected', 1]);
  });

  test('a message in every frame, over a link that stalls, is within the defaults', () => {
    const server = new VirtualServer();
    const client = server.join({ input: () => ({ x: 1 }) });
    for (let frame = 0; frame < 1200; frame++) {
      if (frame % 400 === 100) client.wire.stall(3000, 'up');
      client.send(Note({}));
      server.advance(1000 / 60);
    }
    expect(client.error).toBeUndefined();
  });
});

test('a connection that never asks to join is closed at the deadline', () => {
  const server = new VirtualServer();
  const client = server.dial();
  server.until(() => server.host.census().connections === 1);
  client.wire.stall(60_000, 'up');
  server.advance(4900);
  expect(client.state).toBe('connecting');
  server.advance(200);
  expect([client.error?.reason, server.host.census().connections]).toEqual(['handshake-timeout', 0]);
});

test('a flood of refusals is one warning in ten seconds', () => {
  const server = new VirtualServer({ limits: { maxConnections: 1 } });
  server.join();
  for (let count = 0; count < 150; count++) {
    server.dial();
    server.advance(100);
  }
  const warnings = server.log.lines.filter(({ level }) => Number(level) > 30);
  expect(warnings).toMatchObject(Array(2).fill({ detail: expect.stringContaining('maxConnections is 1') }));
});

describe('addresses', () => {
  const gate = new Gate(settleLimits(), settlePolicy(undefined, ['10.0.0.0/8', 'fd00::1']));

  test.each([
    ['192.0.2.1', '198.51.100.7', '192.0.2.1'],
    ['10.1.1.1', undefined, '10.1.1.1'],
    ['10.1.1.1', '198.51.100.7', '198.51.100.7'],
    ['10.1.1.1', '203.0.113.9, 198.51.100.7, 10.2.2.2', '198.51.100.7'],
    ['10.1.1.1', '198.51.100.7:4711', '198.51.100.7'],
    ['fd00::1', '[2001:DB8:0::5]:4711', '2001:db8::5'],
    ['10.1.1.1', '198.51.100.7, nonsense', '10.1.1.1'],
  ])('from %s, forwarded for %s, is %s', (peer, forwardedFor, address) => {
    expect(gate.addressOf(peer, { origin: undefined, forwardedFor })).toBe(address);
  });

  test('without trusted proxies the header counts for nothing', () => {
    const server = new VirtualServer({ limits: { maxConnectionsPerAddress: 1 } });
    server.join({ forwardedFor: '198.51.100.1' });
    expect(() => server.join({ forwardedFor: '198.51.100.2' })).toThrow('server-full');
  });

  test('an IPv6 /64 is one address', () => {
    const server = new VirtualServer({ limits: { maxConnectionsPerAddress: 1 } });
    server.join({ address: '2001:db8::1' });
    expect(() => server.join({ address: '2001:db8::ffff:1:2:3' })).toThrow('server-full');
    expect(server.join({ address: '2001:db8:0:1::1' }).state).toBe('connected');
  });

  test.each(['proxy.example', '10.0.0.0/33', '10.0.0.0/', ''])('the proxy "%s" is refused', (proxy) => {
    expect(() => settlePolicy(undefined, [proxy])).toThrow('is not an address or a range');
  });
});

test('the page of limits has every limit, with its default', () => {
  const rows = readFileSync('docs/limits.md', 'utf8').matchAll(/^\| `(\w+)` +\| ([\d,]+) +\|/gm);
  const documented = [...rows].map(([, name, value]) => [name, Number(value.replaceAll(',', ''))]);
  expect(Object.fromEntries(documented)).toEqual(settleLimits());
});
