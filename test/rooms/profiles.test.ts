import { openReplay, simulate } from 'retick';
import { createMatch, verifyReplay } from 'retick/testing';
import { expect, test } from 'vitest';
import { bank, customerOf, VirtualBank } from './bank.ts';

const SECRET = 'known to the server alone';

test('onJoin reads the profile that authenticate gave, and a bare id gets the defaults', async () => {
  const server = new VirtualBank({
    authenticate: async ({ token }) => (token === 'ada' ? { userId: token, profile: { rating: 1800 } } : token),
  });
  const [ada, bob] = [await server.seat({ token: 'ada' }), await server.seat({ token: 'bob' })];
  await server.wait(100);
  const { world } = server.room('main');
  expect(customerOf(world, ada.player)).toMatchObject({ user: 'ada', rating: 1800 });
  expect(customerOf(world, bob.player)).toMatchObject({ user: 'bob', rating: 0 });
});

test.each([
  [{ rating: 'high' }, 'profile.rating'],
  [{ secret: 'x'.repeat(300) }, 'profile.secret'],
  [{ rating: 3001 }, 'profile.rating'],
  [{ rating: null }, 'profile.rating'],
  [{ ratng: 1 }, 'ratng'],
  ['gold', 'profile'],
])('the profile %j refuses only that join, opens no room, and the log names %s', async (profile, named) => {
  const server = new VirtualBank({
    authenticate: ({ token }) => (token === 'bad' ? { userId: token, profile } : token),
  });
  await expect(server.seat({ token: 'bad' })).rejects.toMatchObject({ reason: 'refused' });
  expect(server.host.rooms.open.size).toBe(0);
  expect(server.logged('profile')).toMatchObject([{ userId: 'bad', detail: expect.stringContaining(named) }]);
  expect((await server.seat({ token: 'good' })).state).toBe('connected');
});

test('a client cannot give a profile', () => {
  const server = new VirtualBank();
  expect(() => server.dial({ profile: { rating: 3000 } })).toThrow('no option "profile"');
  expect(() => server.dial({ joinOptions: { rating: 3000 } })).toThrow('rating');
});

test("a profile is in the recording, and in no client's bytes", async () => {
  const [records, frames] = [[], []];
  const match = createMatch(bank, { record: (bytes) => records.push(bytes.slice()) });
  match.join().link.onBytes((bytes) => frames.push(Buffer.from(bytes)));
  const ada = match.join({ userId: 'ada-the-user', profile: { rating: 1800, secret: SECRET } });
  ada.link.onBytes((bytes) => frames.push(Buffer.from(bytes)));
  ada.link.disconnect();
  match.advance(500);
  const { tick } = match.world;
  await match.close();
  // Text in a snapshot may start at any bit.
  const wire = BigInt(`0x${Buffer.concat(frames).reverse().toString('hex')}`);
  const shifted = Array.from({ length: 8 }, (_, bits) => (wire >> BigInt(bits)).toString(16));
  const wasSent = (text) => shifted.some((hex) => hex.includes(Buffer.from(text).reverse().toString('hex')));
  expect([wasSent('ada-the-user'), wasSent(SECRET)]).toEqual([true, false]);

  const recording = Buffer.concat(records);
  expect(await verifyReplay(bank, recording)).toMatchObject({ ok: true });
  const replay = await openReplay(bank, recording);
  await replay.seek(tick);
  expect(customerOf(replay.world, ada.client.player).rating).toBe(1800);
});

test('simulate takes a profile, and checks it', () => {
  const { join, advance, world } = simulate(bank);
  expect(() => join({}, { profile: { rating: 'high' } })).toThrow('profile.rating');
  const player = join({}, { userId: 'ada', profile: { rating: 7.2 } });
  advance();
  expect([player, customerOf(world, player)]).toEqual([1, { user: 'ada', rating: 7, paid: 0 }]);
});

test('join can be the callback of map, which gives it an index where the user would be', () => {
  expect([{}, {}].map(simulate(bank).join)).toEqual([1, 2]);
});
