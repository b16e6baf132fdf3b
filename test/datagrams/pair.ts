// Two streams joined by a made-up network, with no game on them. Each frame says its own number.
import { Random } from '../../shared/math/random.ts';
import { readDatagram } from '../../shared/protocol/datagrams/format.ts';
import { emptyDatagramCounts, FrameStream } from '../../shared/protocol/datagrams/stream.ts';
import { DelayLine } from '../../shared/protocol/link.ts';
import { VirtualClock } from '../../tools/testing/virtual-clock.ts';

/** A datagram's packet also has SCTP's own acknowledgement. */
const HEADERS = { socket: 54, datagram: 112 };

function frameOf(number, length) {
  const frame = new Uint8Array(length).fill(number % 251);
  frame[0] = 1;
  new DataView(frame.buffer).setUint32(1, number);
  return frame;
}

class End {
  readonly counts = emptyDatagramCounts();
  /** The frames that `send` took, and those of the other end's that were delivered here. */
  readonly sent = [];
  readonly received = [];
  /** How long each of those took. */
  readonly delaysMs = [];
  readonly datagrams = [];
  socketBytes = 0;
  isBlocked = false;
  isSocketFull = false;
  hasFailed = false;
  /** A bottleneck that both transports share, with a queue of any length. */
  bytesPerSecond = Infinity;
  private readonly sentMs = [];
  private freeMs = -Infinity;

  constructor(clock, conditions, random) {
    const line = new DelayLine(clock, conditions, random);
    const queue = (bytes, push) => {
      if (this.bytesPerSecond === Infinity && this.freeMs < clock.now()) return push();
      this.freeMs = Math.max(this.freeMs, clock.now()) + (1000 * bytes) / this.bytesPerSecond;
      clock.after(this.freeMs - clock.now(), push);
    };
    this.clock = clock;
    this.line = line;
    const ends = {
      sendOnSocket: (lent) => {
        if (this.isSocketFull) return false;
        const bytes = lent.slice();
        this.socketBytes += bytes.length;
        queue(bytes.length + HEADERS.socket, () => line.push(() => this.peer.stream.receiveFromSocket(bytes)));
        return true;
      },
      sendDatagram: (lent) => {
        const bytes = lent.slice();
        this.datagrams.push(bytes);
        if (this.isBlocked) return;
        queue(bytes.length + HEADERS.datagram, () => line.pushDatagram(() => this.peer.stream.receiveDatagram(bytes)));
      },
      deliver: (frame) => {
        this.delaysMs.push(clock.now() - this.peer.sentMs[this.received.length]);
        this.received.push(Buffer.from(frame));
      },
      channelFailed: () => {
        this.hasFailed = true;
      },
    };
    this.stream = new FrameStream(clock, ends, this.counts);
  }

  send(length, delivery) {
    const frame = frameOf(this.sent.length, length);
    if (this.stream.send(frame, delivery)) {
      this.sent.push(Buffer.from(frame));
      this.sentMs.push(this.clock.now());
    }
    // It was only lent.
    frame.fill(0xff);
  }

  /** Sets a bottleneck of which thirty frames of `size` bytes a second take this share, on the socket. */
  fill(size, share) {
    this.bytesPerSecond = ((size + HEADERS.socket) * 30) / share;
  }

  get framesInDatagrams() {
    return this.datagrams.flatMap((bytes) => readDatagram(bytes).frames).length;
  }

  /** The number of the first frame that is missing at the other end or wrong there, or -1. */
  get firstUndelivered() {
    const { received } = this.peer;
    return received.length > this.sent.length
      ? this.sent.length
      : this.sent.findIndex((frame, at) => !received[at]?.equals(frame));
  }
}

export function makePair(given = {}, seed = 1) {
  const clock = new VirtualClock();
  const conditions = { latencyMs: 100, jitterMs: 0, ...given };
  const [server, client] = [0, 1].map((side) => new End(clock, conditions, new Random(seed, side)));
  [server.peer, client.peer] = [client, server];
  const advance = (ms) => clock.run(ms, () => false);
  return {
    clock,
    conditions,
    server,
    client,
    advance,
    open() {
      for (const { stream } of [server, client]) stream.channelOpened();
      return this;
    },
    /** Thirty frames a second each way. `size` gives that of each of the server's. */
    play(seconds, size = () => 50) {
      for (let frame = 0; frame < seconds * 30; frame++) {
        server.send(size(frame));
        advance(10);
        client.send(8, 'urgent');
        advance(1000 / 30 - 10);
      }
      return this;
    },
  };
}

export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];
