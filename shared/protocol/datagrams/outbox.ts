import { DecodeError } from '../bits.ts';
import { LENGTH_BYTES, writeSkip } from './format.ts';

/** A frame that has been sent, and not yet acknowledged. */
interface Unacked {
  /** Left out if it goes only by the socket. */
  readonly frame: Uint8Array | undefined;
  readonly sentMs: number;
  isOnSocket: boolean;
  isInDatagram: boolean;
}

/** Numbers the frames that are sent, and keeps those that went by datagram until they are acknowledged. */
export class Outbox {
  /** How many frames have been taken, which is the number of the next. */
  count = 0;
  private readonly write: (frame: Uint8Array) => boolean;
  /** The newest frames, with no gap. */
  private readonly unacked: Unacked[] = [];
  private nextOnSocket = 0;
  private wasRefused = false;

  /** `write` sends on the socket, and returns false if that refused. */
  constructor(write: Outbox['write']) {
    this.write = write;
  }

  get length(): number {
    return this.unacked.length;
  }

  /** The oldest unacknowledged frame, which all later ones wait for at the receiver. */
  get oldest(): Readonly<Unacked> | undefined {
    return this.unacked[0];
  }

  /** When the oldest frame that has only gone by datagram was sent. */
  get oldestOffSocketMs(): number {
    return this.unacked.find((each) => !each.isOnSocket)?.sentMs ?? Infinity;
  }

  /** The number of the oldest frame that is kept. */
  private get first(): number {
    return this.count - this.unacked.length;
  }

  /** Sends the next frame on the socket. Unless this returns false, `keep` or `forget` must follow. */
  sendOnSocket(frame: Uint8Array): boolean {
    // A socket that is full is not sent skips to and fro.
    return (!this.wasRefused || this.flush()) && this.writeAs(this.count, frame);
  }

  /** Counts the next frame, and waits for its acknowledgement. Datagrams carry `frame`, if it is given. */
  keep(frame: Uint8Array | undefined, isOnSocket: boolean, nowMs: number): void {
    this.unacked.push({ frame, sentMs: nowMs, isOnSocket, isInDatagram: false });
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
    return this.unacked.every((each, at) => {
      each.isOnSocket ||= this.writeAs(this.first + at, each.frame as Uint8Array);
      return each.isOnSocket;
    });
  }

  acknowledge(count: number): void {
    if (count > this.count) throw new DecodeError('A datagram acknowledges a frame that was never sent.');
    for (let left = count - this.first; left > 0; left--) this.unacked.shift();
  }

  /** The frames for a datagram: the newest, and as many repeats as fit in `maxBytes` with it. */
  pick(maxBytes: number): { frames: Uint8Array[]; repeats: number } {
    const { unacked } = this;
    const frames: Uint8Array[] = [];
    let repeats = 0;
    for (let at = unacked.length - 1, bytes = 0; at >= 0; at--) {
      const { frame, isInDatagram } = unacked[at];
      if (!frame) break;
      bytes += LENGTH_BYTES + frame.length;
      if (isInDatagram && bytes > maxBytes) break;
      if (isInDatagram) repeats++;
      unacked[at].isInDatagram = true;
      frames.push(frame);
    }
    return { frames: frames.reverse(), repeats };
  }

  private writeAs(number: number, frame: Uint8Array): boolean {
    if (number !== this.nextOnSocket && !this.write(writeSkip(number))) return false;
    this.nextOnSocket = number;
    this.wasRefused = !this.write(frame);
    if (this.wasRefused) return false;
    this.nextOnSocket++;
    return true;
  }
}
