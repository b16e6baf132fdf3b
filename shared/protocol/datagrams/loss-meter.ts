/** A datagram that this many later ones have overtaken counts as lost. */
const REORDER_DEPTH = 8;
/** The loss is an average over about this many datagrams. */
const AVERAGE_OVER = 256;

/** Counts the gaps in the numbers of the datagrams that arrive. */
export class LossMeter {
  newest = 0;
  lost = 0;
  /** Of recent datagrams, from 0 to 1. */
  share = 0;
  /** Bit n says whether datagram `newest - n` has come. */
  private arrived = -1;
  private samples = 0;

  /** For a new channel. What was sent before both ends had it open is not held against it. */
  restart(): void {
    this.arrived = -1;
    this.share = this.samples = 0;
  }

  /** Returns how many datagrams this one shows to be lost. */
  note(number: number): number {
    const { lost } = this;
    // One datagram counts for only so many losses, whatever it claims.
    const mostSteps = this.samples === 0 ? 1 : AVERAGE_OVER;
    for (let steps = Math.min(number - this.newest, mostSteps); steps > 0; steps--) {
      this.arrived <<= 1;
      const isLost = (this.arrived >> REORDER_DEPTH) & 1 ? 0 : 1;
      this.lost += isLost;
      this.share += (isLost - this.share) / Math.min(++this.samples, AVERAGE_OVER);
    }
    this.newest = Math.max(this.newest, number);
    if (this.newest - number < REORDER_DEPTH) this.arrived |= 1 << (this.newest - number);
    return this.lost - lost;
  }
}
