// Programs as they were written against the first release. Whatever is added, each must still compile.
import { type BotContext, component, defineGame, field, type Game, type Rules, simulate } from 'retick';
import { type Client, type ClientStats, connect, listRooms, type RoomListing, type View } from 'retick/client';
import { type Authenticate, jwtAuth, type Limits, type ServeOptions, serve } from 'retick/server';
import { createMatch, type TestMatch } from 'retick/testing';

const Controls = component('Controls', { x: field.int(-1, 1) });
const joinOptions = { name: field.string() };
const steer = ({ random }: BotContext) => ({ x: random.int(-1, 1) });
const rules: Rules<typeof joinOptions> = { onJoin: (player) => void player.options.name.length };

// Types with no argument for a profile, and a bot's context that is put together by hand.
export const game: Game<typeof Controls.fields, typeof joinOptions> = defineGame({
  name: 'released',
  input: Controls,
  joinOptions,
  bot: ({ view, player, random }) => steer({ view, player, random }),
}).extend(rules);
export const match: TestMatch<typeof Controls.fields, typeof joinOptions> = createMatch(game);

// Functions as callbacks, which are given an index too.
export const listings: Promise<RoomListing[]>[] = ['ws://a/ws', 'ws://b/ws'].map(listRooms);
export const players: number[] = [{ name: 'Ada' }, { name: 'Bo' }].map(simulate(game).join);

// Figures to show before there is a client, and a client for the tests of a menu.
const noStats: ClientStats = {
  ...{ roundTripMs: 0, predictionTicks: 0, interpolationDelayMs: 0, bytesIn: 0, bytesOut: 0, snapshots: 0 },
  ...{ rollbacks: 0, resimulatedTicks: 0, rollbackDepth: 0, mispredictions: 0 },
};
const listen = () => () => {};
const mock: Client = {
  ...{ room: 'a', player: 1, resumeToken: '', state: 'connected', error: undefined },
  ...{ view: {} as View, confirmed: simulate(game).world, stats: noStats, link: { latencyMs: 0, jitterMs: 0 } },
  ...{ update() {}, press() {}, send: () => true, leave() {} },
  ...{ onMessage: listen, onEffect: listen, onMisprediction: listen, onState: listen },
};
export const clients: Client[] = [mock, await connect(game, 'ws://a/ws'), match.join().client];

// Every limit spelled out, and options whose `authenticate` is called by the program itself.
const limits: Limits = {
  ...{ graceMs: 1, handshakeTimeoutMs: 1, leaseMs: 1, maxBehindMs: 1, maxBufferedBytes: 1, maxBytesPerSecond: 1 },
  ...{ maxConnections: 1, maxConnectionsPerAddress: 1, maxConnectsPerMinute: 1, maxFrameBytes: 1 },
  ...{ maxFramesPerSecond: 1, maxInputLeadMs: 1, maxMessagesPerSecond: 1, maxOverrunMs: 1, maxRooms: 1 },
  ...{ maxRoomsPerAddress: 1, maxSpectators: 1 },
};
const options: ServeOptions = { limits, authenticate: jwtAuth({ key: 'secret' }) };
const logged: Authenticate = async (request) => (await options.authenticate?.(request))?.toLowerCase();
await serve(game, options);
await serve(game, { ...options, authenticate: logged });
