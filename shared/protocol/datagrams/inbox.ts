import { DecodeError } from '../bits.ts';
import { FrameKind } from '../control.ts';
import { type Datagram, MAX_PAYLOAD_BYTES, readSkip } from './format.ts';

/** The most frames that a sender has unacknowledged, and so the most that can wait behind a gap. */
export const WINDOW_FRAMES = 256;

/** Takes frames from the WebSocket and from datagrams, and delivers each once, in the order in which they were sent. */
export class Inbox {
  /** How many frames have been delivered, which is the number of the next. */
  delivered = 0;
  private readonly deliver: (frame: Uint8Array) => void;
  private readonly waiting = new Map<number, Uint8Array>();
  private nextOnSocket = 0;

  constructor(deliver: Inbox['deliver']) {
    this.deliver = deliver;
  }

  /** `frame` is only lent. What is not delivered at once is small and bounded, since no other limit counts it. */
  fromSocket(frame: Uint8Array): void {
    const { delivered, waiting } = this;
    if (frame[0] === FrameKind.skip) {
      this.nextOnSocket = readSkip(frame);
      return;
    }
    const number = this.nextOnSocket++;
    if (number === delivered) {
      waiting.delete(this.delivered++);
      this.deliver(frame);
      this.drain();
    } else if (number >= delivered + WINDOW_FRAMES || frame.length > MAX_PAYLOAD_BYTES) {
      throw new DecodeError('A frame is out of turn, and too large or too far ahead for that.');
    } else if (number > delivered) {
      waiting.set(number, new Uint8Array(frame));
    }
  }

  fromDatagram({ firstFrame, frames }: Datagram): void {
    const { delivered, waiting } = this;
    if (frames.length > 0 && firstFrame + frames.length > delivered + WINDOW_FRAMES) return;
    for (let at = Math.max(0, delivered - firstFrame); at < frames.length; at++)
      waiting.set(firstFrame + at, frames[at]);
    this.drain();
  }

  /** Drops what waits. It may be called while a frame is being delivered. */
  clear(): void {
    this.waiting.clear();
  }

  private drain(): void {
    const { waiting } = this;
    for (let frame = waiting.get(this.delivered); frame; frame = waiting.get(this.delivered)) {
      waiting.delete(this.delivered++);
      this.deliver(frame);
    }
  }
}
