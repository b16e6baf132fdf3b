// A datagram. Each number is in groups of seven bits:
//
//   DATAGRAM; its flags; its own number, from 1
//   the newest datagram that its sender has had, or 0; how many milliseconds ago that came
//   how many datagrams it has missed; how many frames it has had in order
//   the number of the first frame that follows; then to the end, for each frame: its length and its bytes
//   a length of 0 ends the frames, and the rest is padding
//
// Frames on the WebSocket carry no number: each has the one after the last. A skip passes over those that went by
// datagram, or goes back to one that did not arrive that way:
//
//   SKIP; the number of the next frame
import { BitReader, BitWriter, DecodeError } from '../bits.ts';
import { FrameKind } from '../control.ts';

/** With the headers of SCTP, DTLS, UDP and IPv6 this stays under 1,280 bytes, which every path carries in one packet. */
export const MAX_DATAGRAM_BYTES = 1100;
/** The frames of one datagram, each with `LENGTH_BYTES`. The rest is for the header. */
export const MAX_PAYLOAD_BYTES = 1024;
export const LENGTH_BYTES = 2;

const WANTS_ACK = 1;
const SAW_QUEUE = 2;

export interface Datagram {
  readonly wantsAck: boolean;
  /** Its sender has just left datagrams because of a queue. */
  readonly sawQueue: boolean;
  readonly number: number;
  readonly newestReceived: number;
  readonly ackDelayMs: number;
  readonly datagramsLost: number;
  readonly framesReceived: number;
  readonly firstFrame: number;
  readonly frames: readonly Uint8Array[];
}

const out = new BitWriter();
const scratch = new Uint8Array(MAX_DATAGRAM_BYTES);

/** The result is a view of a buffer that the next call reuses. */
export function writeDatagram(datagram: Datagram, paddingBytes = 0): Uint8Array {
  let length = 0;
  const uint = (value: number) => {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) scratch[length++] = (rest % 128) | 128;
    scratch[length++] = rest;
  };
  uint(FrameKind.datagram);
  uint((datagram.wantsAck ? WANTS_ACK : 0) | (datagram.sawQueue ? SAW_QUEUE : 0));
  uint(datagram.number);
  uint(datagram.newestReceived);
  uint(datagram.ackDelayMs);
  uint(datagram.datagramsLost);
  uint(datagram.framesReceived);
  uint(datagram.firstFrame);
  for (const frame of datagram.frames) {
    uint(frame.length);
    scratch.set(frame, length);
    length += frame.length;
  }
  return scratch.fill(0, length, length + paddingBytes).subarray(0, length + paddingBytes);
}

/** The frames are views of `bytes`. */
export function readDatagram(bytes: Uint8Array): Datagram {
  if (bytes.length > MAX_DATAGRAM_BYTES) throw new DecodeError(`A datagram is over ${MAX_DATAGRAM_BYTES} bytes.`);
  const input = new BitReader(bytes);
  if (input.bits(8) !== FrameKind.datagram) throw new DecodeError('A datagram is of no known kind.');
  const frames: Uint8Array[] = [];
  const flags = input.bits(8);
  const datagram = {
    wantsAck: (flags & WANTS_ACK) !== 0,
    sawQueue: (flags & SAW_QUEUE) !== 0,
    number: input.uint(),
    newestReceived: input.uint(),
    ackDelayMs: input.uint(),
    datagramsLost: input.uint(),
    framesReceived: input.uint(),
    firstFrame: input.uint(),
    frames,
  };
  while (input.bitsLeft > 0) {
    const length = input.count(MAX_PAYLOAD_BYTES);
    if (length === 0) break;
    frames.push(input.view(length));
  }
  return datagram;
}

export function writeSkip(nextFrame: number): Uint8Array {
  out.reset().bits(FrameKind.skip, 8);
  out.uint(nextFrame);
  return out.finish();
}

export function readSkip(bytes: Uint8Array): number {
  const input = new BitReader(bytes);
  input.bits(8);
  const nextFrame = input.uint();
  input.end();
  return nextFrame;
}
