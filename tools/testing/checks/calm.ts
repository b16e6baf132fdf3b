import type { GameClient } from '../../../client/game-client.ts';

/** A client's clocks follow its last 64 snapshots, so it takes longer than that for trouble to be behind it. */
const CALM_SNAPSHOTS = 100;
const MAX_ARRIVAL_SPREAD_MS = 60;
const MAX_ROUND_TRIP_SPREAD_MS = 20;
const MAX_FRAME_MS = 100;

class Range {
  private least = Infinity;
  private most = -Infinity;

  /** Returns how wide it has become. */
  add(value: number): number {
    this.least = Math.min(this.least, value);
    this.most = Math.max(this.most, value);
    return this.most - this.least;
  }
}

/** Tells whether a client's snapshots, inputs and frames have lately been so regular that its clocks have no cause to jump. */
export class Calm {
  private readonly client: GameClient;
  private readonly tickMs: number;
  private since = { snapshots: 0, ages: new Range(), roundTrips: new Range(), frames: new Range() };

  constructor(client: GameClient, tickMs: number) {
    this.client = client;
    this.tickMs = tickMs;
  }

  /** Call after each frame. */
  holds(nowMs: number, elapsedMs: number): boolean {
    const { client, since, tickMs } = this;
    const { snapshots, seated } = client.session;
    if (!seated) return false;
    const { confirmed, clocks, welcome } = seated;
    const periodMs = Math.ceil(1000 / welcome.snapshotRate / tickMs) * tickMs;
    const isRegular =
      client.state === 'connected' &&
      elapsedMs <= MAX_FRAME_MS &&
      since.frames.add(elapsedMs) < 1 &&
      since.ages.add(nowMs - confirmed.tick * tickMs) <= periodMs + MAX_ARRIVAL_SPREAD_MS &&
      since.roundTrips.add(clocks.roundTripMs) <= MAX_ROUND_TRIP_SPREAD_MS;
    if (!isRegular) this.since = { snapshots, ages: new Range(), roundTrips: new Range(), frames: new Range() };
    return snapshots - this.since.snapshots >= CALM_SNAPSHOTS;
  }
}
