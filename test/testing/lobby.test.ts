// A game that does nothing until both of its teams have said that they are ready.
import { component, defineGame, field, message, mut, resource, system } from 'retick';
import { soak, synctest } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { Rig } from '../loadtest/virtual.ts';

const Ready = message('Ready', { password: field.string(16) });
const Member = component('Member', { team: field.enum(['none', 'red', 'blue']), isReady: field.bool() });
const Match = resource('Match', { isOn: field.bool(), ticks: field.int() });
const Controls = component('Controls', { x: field.int(-1, 1) });

const gather = system(
  'gather',
  { ready: Ready, match: mut(Match) },
  ({ ready, match, world }) => {
    ready.each(({ password }, from) => {
      // No random message gets past this.
      if (password === 'swordfish') world.getMut(world.ownedBy(from)[0], Member).isReady = true;
    });
    const members = [...world.query(Member)].map(([member]) => member);
    const has = (team) => members.some((member) => member.team === team);
    if (members.length === 4 && members.every(({ isReady }) => isReady) && has('red') && has('blue')) match.isOn = true;
  },
  { on: 'server' },
);
const fight = system('fight', { match: mut(Match) }, ({ match }) => void match.ticks++, {
  on: 'server',
  runIf: (world) => world.resource(Match).isOn,
});

const gameWith = (rules) =>
  defineGame({
    name: 'lobby',
    tickRate: 20,
    maxPlayers: 4,
    input: Controls,
    joinOptions: { team: field.enum(['none', 'red', 'blue']) },
    messages: [Ready],
    components: [Member],
    systems: [gather, fight],
    onJoin: (player) => player.spawn(Member({ team: player.options.team })),
    bot({ turn, send }) {
      if (turn === 0) send(Ready({ password: 'swordfish' }));
      return { x: 1 };
    },
    botJoinOptions: ({ index }) => ({ team: index % 2 ? 'red' : 'blue' }),
    ...rules,
  });

describe.each([
  ['soak', (game, options = {}) => soak(game, { seconds: 1, seed: 1, ...options })],
  ['synctest', async (game, options = {}) => synctest(game, { ticks: 20, seed: 1, ...options })],
])('%s', (_, check) => {
  test('plays the match if the bot says that it is ready, and warns if it does not', async () => {
    expect(await check(gameWith({}))).toMatchObject({ ok: true, warnings: [] });
    const silent = await check(gameWith({ bot: () => ({}) }));
    expect(silent).toMatchObject({ ok: true, warnings: [expect.stringContaining('not tested: fight.')] });
  });

  test('names botJoinOptions when what it gives does not fit', async () => {
    const { error } = await check(gameWith({ botJoinOptions: () => ({ team: 'green' }) }));
    expect(error).toMatch(/botJoinOptions.*joinOptions\.team/);
  });

  test('gives each bot a profile, and refuses one that does not fit', async () => {
    const joined = new Map();
    const onJoin = (player) => {
      joined.set(player.userId, player.profile.rating);
      player.spawn(Member);
    };
    const game = gameWith({ profile: { rating: field.int() }, onJoin });
    expect((await check(game, { players: 2, profile: (index) => ({ rating: 100 + index }) })).ok).toBe(true);
    expect(Object.fromEntries(joined)).toEqual({ 'bot-0': 100, 'bot-1': 101 });
    await expect(check(game, { profile: { rating: 'high' } })).rejects.toThrow('profile.rating');
  });
});

test('a load test gets every room past its lobby, with bots of all three kinds', async () => {
  const rig = new Rig(gameWith({}));
  let ticks = [];
  rig.at(2.5, () => {
    ticks = [...rig.host.rooms.open.values()].map(({ world }) => world.resource(Match).ticks);
  });
  const report = await rig.run({ players: 8, roomSize: 4, rampSeconds: 0.5, decodePercent: 50 });
  expect(Math.min(...Object.values(report.settings.bots))).toBeGreaterThan(0);
  expect(ticks).toHaveLength(2);
  expect(Math.min(...ticks)).toBeGreaterThan(10);
});

test('bots of a load test follow a move into another room, which is no disconnection', async () => {
  const rig = new Rig(gameWith({}));
  const { open } = rig.host.rooms;
  let ticks = 0;
  rig.at(1, () => {
    const [lobby] = open.values();
    void rig.host.control.create({ name: 'match', isLocked: true }).then(() => lobby.move([1, 2, 3, 4], 'match'));
  });
  rig.at(2.5, () => (ticks = open.get('match').world.resource(Match).ticks));
  const report = await rig.run({ players: 4, roomSize: 4, decodePercent: 50 });
  expect(report).toMatchObject({ ok: true, joins: 8, failedJoins: 0, disconnects: 0, closes: { moved: 4, left: 4 } });
  expect([report.settings.bots.blind, ticks > 10]).toEqual([2, true]);
});

test('bots whose match is closed start again, which is no disconnection', async () => {
  const rig = new Rig(gameWith({}));
  const { open } = rig.host.rooms;
  let ticks = 0;
  rig.at(1, () => [...open.values()][0].close('Game over.'));
  rig.at(3, () => (ticks = [...open.values()][0].world.resource(Match).ticks));
  const report = await rig.run({ players: 4, roomSize: 4, decodePercent: 50 });
  expect(report).toMatchObject({
    ok: true,
    joins: 8,
    disconnects: 0,
    lostSeats: 0,
    closes: { 'room-closed': 4, left: 4 },
  });
  expect(ticks).toBeGreaterThan(10);
});

test('bots all join the room that is named', async () => {
  const rig = new Rig(gameWith({}));
  let rooms = [];
  rig.at(0.5, () => (rooms = rig.host.rooms.list()));
  await rig.run({ players: 4, roomSize: 2, room: 'hall', seconds: 0.1 });
  expect(rooms).toMatchObject([{ name: 'hall', players: 4 }]);
});
