import { field, message, Owner, openReplay, system } from 'retick';
import { connectLocal } from 'retick/local';
import { verifyReplay } from 'retick/testing';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { retick } from '../cli/run.ts';
import { bundle } from '../support/bundle.ts';
import { sharedBrowser, until } from '../support/tab.ts';
import { Position, Presses, walkGame } from '../support/walk.ts';

const Say = message('Say', { text: field.string() });
const echo = system(
  'echo',
  { said: Say },
  ({ said, world }) => said.each(({ text }) => world.tell('server', Say({ text }))),
  {
    on: 'server',
  },
);
const game = walkGame({ systems: [echo], messages: [Say], maxPlayers: 4 });
const xOf = (world, player) => world.get(world.ownedBy(player)[0], Position)?.x;

// What an earlier file of this worker is still closing can set a timer on the fake clock, where it ends.
describe('on a fake clock', { retry: 2 }, () => {
  const clients = [];
  beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
  afterEach(async () => {
    for (const client of clients.splice(0)) client.leave();
    await play(100);
    const timersLeft = vi.getTimerCount();
    vi.useRealTimers();
    vi.restoreAllMocks();
    vi.unstubAllGlobals();
    // A room that has closed keeps no page busy and no process alive.
    expect(timersLeft).toBe(0);
  });

  async function play(durationMs) {
    for (let playedMs = 0; playedMs < durationMs; playedMs += 16) {
      await vi.advanceTimersByTimeAsync(16);
      for (const client of clients) client.update(performance.now());
    }
  }

  async function joined(joining) {
    let isSettled = false;
    joining.catch(() => {}).then(() => (isSettled = true));
    for (let frames = 0; !isSettled && frames < 200; frames++) await play(16);
    clients.push(await joining);
    return joining;
  }

  test('a player is predicted, confirmed and never corrected', async () => {
    const client = await joined(connectLocal(game, { input: () => ({ x: 1 }) }));
    await play(500);
    client.press('fire');
    const before = client.stats.mispredictions;
    await play(1000);
    const { view, confirmed, player, host } = client;
    expect(xOf(confirmed, player)).toBeGreaterThan(70);
    expect(xOf(view, player)).toBeGreaterThanOrEqual(xOf(confirmed, player));
    expect(host.room.world.get(view.ownedBy(player)[0], Presses).count).toBe(1);
    expect(client.stats.mispredictions).toBe(before);
  });

  test('several players have controls of their own, and the room ends with the last', async () => {
    const closed = vi.fn();
    const left = await joined(connectLocal(game, { input: () => ({ x: -1 }), bots: 1, onRoomClose: closed }));
    const right = await joined(left.host.join({ input: () => ({ x: 1 }) }));
    await play(500);
    expect(xOf(left.view, right.player)).toBeGreaterThan(10);
    expect(xOf(right.view, left.player)).toBeLessThan(-10);
    expect(left.host.room.seats.map(({ userId }) => userId)).toEqual(['player-1', 'bot-0', 'player-2']);
    left.leave();
    await play(200);
    expect([right.state, xOf(right.view, left.player), closed.mock.calls.length]).toEqual(['connected', undefined, 0]);
    right.leave();
    await play(100);
    expect(closed).toHaveBeenCalledOnce();
  });

  test("the game's bots join, play, send and leave", async () => {
    const heard = [];
    const withBots = game.withSettings({
      bot({ turn, send, player }) {
        if (turn === 0) send(Say({ text: `I am ${player}` }));
        return { x: 1 };
      },
    });
    const onRoomOpen = (room) => room.onMessage(Say, ({ text }) => heard.push(text));
    const { host, view } = await joined(connectLocal(withBots, { bots: 3, onRoomOpen }));
    await play(600);
    expect([2, 3, 4].map((player) => xOf(view, player) > 10)).toEqual([true, true, true]);
    expect(heard.sort()).toEqual(['I am 2', 'I am 3', 'I am 4']);
    expect(() => (host.bots = 4)).toThrow('bots must be a whole number from 0 to 3');
    await expect(joined(host.join())).rejects.toMatchObject({ reason: 'room-full' });
    host.bots = 1;
    await play(300);
    expect([host.bots, view.query(Owner).count()]).toEqual([1, 2]);
  });

  test('a bot that throws leaves, and says why', async () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    const client = await joined(connectLocal(game.withSettings({ bot: () => null.x }), { bots: 1 }));
    await play(300);
    expect([client.state, client.host.bots]).toEqual(['connected', 0]);
    expect(printed.mock.calls).toEqual([[expect.any(String), expect.objectContaining({ system: 'bot' })]]);
  });

  test('the pretend link adds its round trip', async () => {
    const client = await joined(connectLocal(game, { link: { latencyMs: 200 } }));
    await play(3000);
    expect(client.stats.roundTripMs).toBeCloseTo(200, -1.5);
    expect(client.stats.predictionTicks).toBeGreaterThanOrEqual(12);
  });

  test.each([100, 60_000])(
    'a pause of %i ms stops the room and the view, and play goes on as if it had not been',
    async (ms) => {
      const client = await joined(connectLocal(game, { input: () => ({ x: 1 }), link: { latencyMs: 80 } }));
      const { host, view, player } = client;
      await play(2000);
      host.isPaused = true;
      const moment = () => [host.room.world.tick, xOf(view, player), client.stats.rollbacks];
      const [tick, x, rollbacks] = moment();
      await play(48);
      await vi.advanceTimersByTimeAsync(ms);
      await play(48);
      expect(moment()).toEqual([tick, x, rollbacks]);
      host.isPaused = false;
      await play(160);
      expect(moment()).toEqual([expect.closeTo(tick + 10, -0.5), expect.closeTo(x + 10, -0.5), rollbacks]);
    },
  );

  test('a hidden page pauses, and leaving ends even a paused room', async () => {
    const document = Object.assign(new EventTarget(), { hidden: false });
    vi.stubGlobal('document', document);
    const heard = [];
    const onRoomOpen = (room) => room.onMessage(Say, ({ text }) => heard.push(text));
    const client = await joined(connectLocal(game, { onRoomOpen }));
    const { tick } = client.host.room.world;
    Object.assign(document, { hidden: true }).dispatchEvent(new Event('visibilitychange'));
    await play(300);
    expect([client.host.room.world.tick, client.host.isPaused]).toEqual([tick, false]);
    client.send(Say({ text: 'goodbye' }));
    client.leave();
    await play(100);
    expect(heard).toEqual(['goodbye']);
  });

  test('a save goes on in the same seats, and the seats of those who do not come are given up', async () => {
    const first = await joined(connectLocal(game, { input: () => ({ x: 1 }), bots: 1 }));
    await joined(first.host.join());
    await play(500);
    const [save, x] = [first.host.save(), xOf(first.host.room.world, 1)];
    await Promise.all([first.host.close(), play(100)]);
    expect(first.error.reason).toBe('room-closed');

    const second = await joined(connectLocal(game, { save, bots: 1, record: true }));
    await play(100);
    expect([second.player, xOf(second.view, 1), second.view.query(Owner).count()]).toEqual([1, x, 3]);
    await play(5200);
    expect(second.host.room.seats.map(({ player }) => player)).toEqual([1, 2]);
    const recording = second.host.recording();
    vi.useRealTimers();
    expect(await verifyReplay(game, recording)).toMatchObject({ ok: true });
    vi.useFakeTimers();
  });

  test('a recording is whole at any moment, and the match goes on', async () => {
    const { host } = await joined(connectLocal(game, { record: true, bots: 2, seed: 7, input: () => ({ x: 1 }) }));
    const taken = [];
    for (const durationMs of [0, 700, 400]) {
      await play(durationMs);
      taken.push([host.recording(), host.room.world.tick]);
    }
    await Promise.all([host.close(), play(100)]);
    taken.push([host.recording(), host.room.world.tick]);
    vi.useRealTimers();
    for (const [bytes, lastTick] of taken) {
      expect(await verifyReplay(game, bytes)).toMatchObject({ ok: true });
      expect((await openReplay(game, bytes)).info).toMatchObject({ ending: 'closed', lastTick, seed: 7 });
    }
    vi.useFakeTimers();
  });

  test('a system that throws closes the client, and goes to the console', async () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    const fail = system('fail', {}, ({ tick }) => tick === 20 && null.x, { on: 'server' });
    const client = await joined(connectLocal(walkGame({ systems: [fail] })));
    await play(500);
    expect(client.error.reason).toBe('room-failed');
    expect(printed.mock.calls[0][1]).toMatchObject({ system: 'fail', tick: 20 });
  });

  test('a signal ends the joining, or the game', async () => {
    const [early, late] = [new AbortController(), new AbortController()];
    const joining = connectLocal(game, { signal: early.signal });
    early.abort(new Error('Never mind.'));
    await expect(joined(joining)).rejects.toThrow('Never mind.');
    const client = await joined(connectLocal(game, { signal: late.signal }));
    late.abort();
    expect(client.error.reason).toBe('left');
  });

  test('a signal does not wait for onRoomOpen', async () => {
    const [controller, refused] = [new AbortController(), vi.fn()];
    const onRoomOpen = () => new Promise((resolve) => setTimeout(resolve, 1000));
    connectLocal(game, { signal: controller.signal, onRoomOpen }).catch(refused);
    controller.abort('Never mind.');
    await play(16);
    expect(refused).toHaveBeenCalledWith('Never mind.');
    await play(1000);
  });

  test.each([
    [{ bot: 1 }, 'connectLocal has no option "bot"'],
    [{ bots: 4 }, 'bots must be a whole number from 0 to 3'],
    [{ room: 'a b' }, "A room's name must be"],
    [{ seed: {} }, 'seed must be'],
    [{ save: 'text' }, 'A save is the Uint8Array'],
    [{ save: new Uint8Array(99) }, 'not a saved world'],
    [{ profile: { rank: 1 } }, 'no field "rank"'],
    [{ joinOptions: { team: 1 } }, 'no field "team"'],
  ])('%j is refused', async (options, text) => {
    await expect(joined(connectLocal(game, options))).rejects.toThrow(text);
  });

  test('it rejects with what setup throws, and has no recording unless asked', async () => {
    await expect(connectLocal(walkGame({ setup: () => null.x }))).rejects.toMatchObject({ system: 'setup' });
    const { host } = await joined(connectLocal(game));
    expect(() => host.recording()).toThrow('record: true');
  });
});

const { runScript } = sharedBrowser();

test('a page that may connect to nothing plays, and its download passes replay verify', async (context) => {
  const { script } = await bundle(`
    import { connectLocal } from 'retick/local';
    import game from './examples/puck/game.ts';
    window.client = await connectLocal(game, { bots: 2, record: true, input: () => ({ x: -3, y: 2, isSet: true }) });
    setInterval(() => client.update(), 30);`);
  const page = await runScript(context, script);
  await until(page, () => window.client?.confirmed.tick > 60);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.evaluate(() => client.host.downloadRecording()),
  ]);
  expect(download.suggestedFilename()).toMatch(/^puck-\d{8}T\d{6}Z\.retick$/);
  const { out } = await retick(['replay', 'verify', await download.path(), '--game', 'puck', '--json']);
  expect(JSON.parse(out)).toMatchObject({ ok: true });
  expect(JSON.parse(out).ticks).toBeGreaterThan(60);
  expect(page.errors).toEqual([]);
});
