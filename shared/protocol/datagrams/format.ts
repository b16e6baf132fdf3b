// A datagram. Each number is in groups of seven bits:
//
//   DATAGRAM; 1 if it wants an acknowledgement, else 0; its own number, from 1
//   the newest datagram that its sender has had, or 0; how many it has missed; how many frames it has had in order
//   the number of the first frame that follows; then to the end, for each frame: its length and its bytes
//
// Frames on the WebSocket carry no number: each has the one after the last. A skip passes over those that went by datagram:
//
//   SKIP; the number of the next frame
import { BitReader, BitWriter, DecodeError } from '../bits.ts';
import { FrameKind } from '../control.ts';

/** With the headers of SCTP, DTLS, UDP and IPv6 this stays under 1,280 bytes, which every path carries in one packet. */
export const MAX_DATAGRAM_BYTES = 1100;
/** The frames of one datagram, each with `LENGTH_BYTES`. The rest is for the header. */
export const MAX_PAYLOAD_BYTES = 1024;
export const LENGTH_BYTES = 2;

export interface Datagram {
  readonly wantsAck: boolean;
  readonly number: number;
  readonly newestReceived: number;
  readonly datagramsLost: number;
  readonly framesReceived: number;
  readonly firstFrame: number;
  readonly frames: readonly Uint8Array[];
}

const out = new BitWriter();
const scratch = new Uint8Array(MAX_DATAGRAM_BYTES);

/** The result is a view of a buffer that the next call reuses. */
export function writeDatagram(datagram: Datagram): Uint8Array {
  let length = 0;
  const uint = (value: number) => {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) scratch[length++] = (rest % 128) | 128;
    scratch[length++] = rest;
  };
  uint(FrameKind.datagram);
  uint(datagram.wantsAck ? 1 : 0);
  uint(datagram.number);
  uint(datagram.newestReceived);
  uint(datagram.datagramsLost);
  uint(datagram.framesReceived);
  uint(datagram.firstFrame);
  for (const frame of datagram.frames) {
    uint(frame.length);
    scratch.set(frame, length);
    length += frame.length;
  }
  return scratch.subarray(0, length);
}

/** The frames are views of `bytes`. */
export function readDatagram(bytes: Uint8Array): Datagram {
  if (bytes.length > MAX_DATAGRAM_BYTES) throw new DecodeError(`A datagram is over ${MAX_DATAGRAM_BYTES} bytes.`);
  const input = new BitReader(bytes);
  if (input.bits(8) !== FrameKind.datagram) throw new DecodeError('A datagram is of no known kind.');
  const frames: Uint8Array[] = [];
  const datagram = {
    wantsAck: input.bits(8) === 1,
    number: input.uint(),
    newestReceived: input.uint(),
    datagramsLost: input.uint(),
    framesReceived: input.uint(),
    firstFrame: input.uint(),
    frames,
  };
  while (input.bitsLeft > 0) frames.push(input.view(input.count(MAX_PAYLOAD_BYTES)));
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
