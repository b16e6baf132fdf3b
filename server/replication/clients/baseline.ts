import { NO_TICK } from '../../../shared/protocol/snapshot.ts';
import { NO_SEQUENCE } from '../publish/send-list.ts';

/** A client that resumes from further back than this many snapshots may get a whole one. */
const MAX_UNACKNOWLEDGED = 512;

/** One of a room's snapshots, as something for later ones to build on. All clients that have it share it. */
export class Baseline {
  readonly tick: number;
  readonly sequence: number;
  /** The ticks of the snapshots around it, in order. Neighbours share the list. */
  private readonly ticks: number[];

  constructor(tick = NO_TICK, sequence = NO_SEQUENCE, ticks: number[] = []) {
    this.tick = tick;
    this.sequence = sequence;
    this.ticks = ticks;
  }

  /** Call only on the latest. */
  next(tick: number): Baseline {
    const isShared = this.sequence !== NO_SEQUENCE && this.ticks.length < 2 * MAX_UNACKNOWLEDGED;
    const ticks = isShared ? this.ticks : this.ticks.slice(-MAX_UNACKNOWLEDGED);
    ticks.push(tick);
    return new Baseline(tick, this.sequence + 1, ticks);
  }

  /** This one or an earlier one, if it remembers a snapshot of that tick. */
  backTo(tick: number): Baseline | undefined {
    const { ticks, sequence } = this;
    const at = ticks.indexOf(tick);
    if (at === -1 || tick > this.tick) return undefined;
    return new Baseline(tick, sequence - (ticks.indexOf(this.tick) - at), ticks);
  }
}

export const NO_BASELINE = new Baseline();
