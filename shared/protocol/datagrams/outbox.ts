import { DecodeError } from '../bits.ts';
import { LENGTH_BYTES, MAX_PAYLOAD_BYTES, writeSkip } from './format.ts';

/** How much a datagram repeats. */
export interface Redundancy {
  /** The most datagrams that carry one frame. */
  readonly copies: number;
  /** The most that a datagram's frames come to with one repeat, and with more. */
  readonly bytesWithOne: number;
  readonly bytesWithMore: number;
}

interface Unacked {
  /** Left out if it goes only by the socket. */
  readonly frame: Uint8Array | undefined;
  readonly sentMs: number;
  /** How many datagrams have carried it. */
  copies: number;
}

/**
 * Numbers the frames that are sent, and keeps those that went by datagram until they are acknowledged. A frame goes on
 * the socket only behind every unacknowledged one before it, so the socket alone is always enough for the receiver.
 */
export class Outbox {
  /** How many frames have been taken, which is the number of the next. */
  count = 0;
  private readonly write: (frame: Uint8Array) => boolean;
  /** The newest frames, with no gap. */
  private readonly unacked: Unacked[] = [];
  private nextOnSocket = 0;

  /** `write` sends on the socket, and returns false if that refused. */
  constructor(write: Outbox['write']) {
    this.write = write;
  }

  get length(): number {
    return this.unacked.length;
  }

  /** When the oldest unacknowledged frame was sent. */
  get oldestMs(): number {
    return this.unacked[0]?.sentMs ?? Infinity;
  }

  /** When the oldest frame that has only gone by datagram was sent. */
  get oldestOffSocketMs(): number {
    return this.unacked[Math.max(0, this.nextOnSocket - this.first)]?.sentMs ?? Infinity;
  }

  /** The number of the oldest frame that is kept. */
  get first(): number {
    return this.count - this.unacked.length;
  }

  /** Sends the next frame on the socket. Unless this returns false, `keep` or `forget` must follow. */
  sendOnSocket(frame: Uint8Array): boolean {
    if (!this.flush() || !this.writeAs(this.count, frame)) return false;
    this.nextOnSocket++;
    return true;
  }

  /** Counts the next frame, and waits for its acknowledgement. Datagrams carry `frame`, if it is given. */
  keep(frame: Uint8Array | undefined, nowMs: number): void {
    this.unacked.push({ frame, sentMs: nowMs, copies: 0 });
    this.count++;
  }

  /** Counts the next frame, and leaves it and all before it to the socket. */
  forget(): void {
    this.clear();
    this.count++;
  }

  /** Stops waiting for acknowledgements. All must be on the socket. */
  clear(): void {
    this.unacked.length = 0;
  }

  /** Puts on the socket all that has only gone by datagram. Returns false if it refused some, which are still kept. */
  flush(): boolean {
    const { first, unacked } = this;
    for (let number = Math.max(first, this.nextOnSocket); number < this.count; number++) {
      if (!this.writeAs(number, unacked[number - first].frame as Uint8Array)) return false;
      this.nextOnSocket++;
    }
    return true;
  }

  acknowledge(count: number): void {
    if (count > this.count) throw new DecodeError('A datagram acknowledges a frame that was never sent.');
    for (let left = count - this.first; left > 0; left--) this.unacked.shift();
  }

  /** The newest frames, for a datagram: the last, and as many repeats as are allowed. */
  pick(redundancy: Redundancy): { frames: Uint8Array[]; repeats: number } {
    const { unacked } = this;
    const frames: Uint8Array[] = [];
    let repeats = 0;
    for (let at = unacked.length - 1, bytes = 0; at >= 0; at--) {
      const { frame, copies } = unacked[at];
      if (!frame || copies >= redundancy.copies) break;
      bytes += LENGTH_BYTES + frame.length;
      if (copies > 0 && bytes > (frames.length < 2 ? redundancy.bytesWithOne : redundancy.bytesWithMore)) break;
      if (bytes > MAX_PAYLOAD_BYTES) break;
      if (unacked[at].copies++ > 0) repeats++;
      frames.push(frame);
    }
    return { frames: frames.reverse(), repeats };
  }

  private writeAs(number: number, frame: Uint8Array): boolean {
    if (number > this.nextOnSocket && !this.write(writeSkip(number))) return false;
    this.nextOnSocket = number;
    return this.write(frame);
  }
}
