import type { InputTiming } from '../../shared/protocol/snapshot.ts';
import { Estimate } from './estimate.ts';

/** By how much a clock may run fast or slow to reach its target: gently when it is near, and harder when not. */
const STEERING = 0.06;
export const HARD_STEERING = 0.25;
const NEAR_MS = 40;
const INPUT_SNAP_AHEAD_MS = 120;
/** Setting this clock back drops the player's last inputs, so it is done only when steering would take too long. */
const INPUT_SNAP_BACK_MS = 400;
/** The pace of the input clock while it is so far ahead, and the picture keeps it from going back. */
const CRAWL = 0.5;
const RENDER_SNAP_MS = 250;
const MARGIN_MS = 3;
/** Snapshots that come closer together than this are one burst. */
const BURST_MS = 2;
/** A longer gap between frames is a pause, and no reason to keep more margin. */
const MAX_FRAME_MS = 100;
/** What is assumed of frames until some have been timed. */
const FIRST_FRAME_MS = 40;
const MAX_REMEMBERED_BATCHES = 512;

/** The difference between the local clock and a game clock. It glides to its target, and jumps only from far off. */
class Offset {
  valueMs = NaN;
  private readonly snapUpMs: number;
  private readonly snapDownMs: number;

  constructor(snapUpMs: number, snapDownMs: number) {
    this.snapUpMs = snapUpMs;
    this.snapDownMs = snapDownMs;
  }

  steer(targetMs: number, elapsedMs: number): number {
    const errorMs = targetMs - this.valueMs;
    const stepMs = elapsedMs * (Math.abs(errorMs) <= NEAR_MS ? STEERING : HARD_STEERING);
    const isInReach = errorMs <= this.snapUpMs && -errorMs <= this.snapDownMs;
    this.valueMs = isInReach ? this.valueMs + Math.max(-stepMs, Math.min(stepMs, errorMs)) : targetMs;
    return this.valueMs;
  }
}

/**
 * A client's two times, in ticks. `inputTime` runs ahead of the server, by just enough for inputs to arrive before
 * their ticks. `renderTime` runs behind it, by just enough that there is always a snapshot on either side.
 */
export class Clocks {
  inputTime = 0;
  renderTime = 0;
  /** A prediction that is any earlier could be overtaken by a snapshot before the next frame. */
  leastPredictedTime = 0;
  roundTripMs = 0;
  /** How many ticks of input go in one frame on the wire. */
  readonly batchTicks: number;

  private readonly snapshotTicks: number;
  private readonly tickMs: number;
  /** Game times are kept relative to this tick, so that they stay precise however large ticks get. */
  private originTick = 0;
  /** How far game time must be ahead of local time for an input to be just in time. */
  private readonly lead = new Estimate();
  /** How far behind local time snapshots arrive. */
  private readonly lag = new Estimate();
  private frameMs = FIRST_FRAME_MS;
  private readonly inputOffset = new Offset(INPUT_SNAP_AHEAD_MS, INPUT_SNAP_BACK_MS);
  private readonly renderOffset = new Offset(RENDER_SNAP_MS, RENDER_SNAP_MS);
  private readonly batches: { tick: number; sentMs: number }[] = [];
  private lastArrivalMs = -Infinity;
  private burstLength = 0;

  constructor(tickRate: number, snapshotRate: number) {
    this.tickMs = 1000 / tickRate;
    this.snapshotTicks = Math.ceil(tickRate / snapshotRate);
    this.batchTicks = Math.max(1, Math.min(Math.floor(tickRate / snapshotRate), Math.floor(tickRate / 30)));
  }

  /** For a new connection. The server's clock read `time` when it got the hello. */
  restart(time: number, helloSentMs: number, nowMs: number): void {
    this.originTick = Math.floor(time);
    this.roundTripMs = nowMs - helloSentMs;
    this.inputOffset.valueMs = this.renderOffset.valueMs = NaN;
    this.batches.length = 0;
    this.lag.restart(this.roundTripMs);
    this.lead.restart(this.roundTripMs);
    this.lead.add(this.toMs(time) - helloSentMs);
  }

  noteBatch(newestTick: number, sentMs: number): void {
    const { batches } = this;
    if (newestTick <= (batches.at(-1)?.tick ?? -Infinity)) batches.length = 0;
    if (batches.push({ tick: newestTick, sentMs }) > MAX_REMEMBERED_BATCHES) batches.shift();
  }

  /** Returns the round trip of the batch that `timing` speaks of, if there is one. */
  noteSnapshot(tick: number, timing: InputTiming | undefined, nowMs: number): number | undefined {
    const { batches, lag } = this;
    this.burstLength = nowMs - this.lastArrivalMs < BURST_MS ? this.burstLength + 1 : 1;
    // The first of a burst says how long the link held things up, and the last how quick it is again.
    if (this.burstLength > 2) lag.replaceLast(nowMs - this.toMs(tick));
    else lag.add(nowMs - this.toMs(tick));
    this.lastArrivalMs = nowMs;

    if (!timing) return undefined;
    const at = batches.findIndex((batch) => batch.tick === timing.tick);
    if (at === -1) return undefined;
    const { sentMs } = batches[at];
    for (let left = at; left >= 0; left--) batches.shift();
    this.lead.add(this.toMs(timing.tick) - (sentMs + timing.earlyMs));
    const roundTripMs = Math.max(0, nowMs - sentMs - timing.heldMs);
    this.roundTripMs += (roundTripMs - this.roundTripMs) / 8;
    return roundTripMs;
  }

  /** `reachedTime` is the input time that the player has already been shown. The clock is never set back past it. */
  advance(nowMs: number, elapsedMs: number, reachedTime = -Infinity): void {
    const { tickMs } = this;
    // It rises within a few slow frames, and sinks back over a second or so.
    if (elapsedMs <= MAX_FRAME_MS) this.frameMs += (elapsedMs - this.frameMs) / (elapsedMs > this.frameMs ? 2 : 64);
    // An input waits for the next frame to be read, and then for the rest of its batch.
    const waitMs = this.frameMs + (this.batchTicks - 1) * tickMs;
    const aheadMs = this.inputOffset.steer(this.lead.valueMs + waitMs + MARGIN_MS, elapsedMs);
    const behindMs = this.renderOffset.steer(this.lag.valueMs + this.snapshotTicks * tickMs + MARGIN_MS, elapsedMs);
    const least = Math.min(this.inputTime, reachedTime) + (CRAWL * Math.min(elapsedMs, MAX_FRAME_MS)) / tickMs;
    this.inputTime = Math.max(least, this.originTick + (nowMs + aheadMs) / tickMs);
    if (this.inputTime === least) this.inputOffset.valueMs = this.toMs(least) - nowMs;
    this.renderTime = this.originTick + (nowMs - behindMs) / tickMs;
    this.leastPredictedTime = this.renderTime + this.snapshotTicks + this.frameMs / tickMs + 2;
  }

  private toMs(time: number): number {
    return (time - this.originTick) * this.tickMs;
  }
}
