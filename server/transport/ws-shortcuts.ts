// Short ways round `ws` and Node's streams for a game's usual traffic, which is small whole binary frames. Both lean
// on private fields, so each checks what it finds there, and leaves to the library whatever it is unsure of.
import { writeSync } from 'node:fs';
import { Socket as TcpSocket } from 'node:net';
import type { WebSocket } from 'ws';

const FINAL_BINARY = 0x82;
const MASKED = 0x80;
/** The longest payload whose length fits in a frame's second byte. After 126 there, two more bytes hold it. */
const MAX_SHORT = 125;
const MAX_MEDIUM = 0xffff;
const CLIENT_HEAD_BYTES = 6;

/** Other runtimes have their own sockets, and Bun its own `ws`. */
const isNode = !process.versions.bun && !process.versions.deno;

const outgoing = Buffer.allocUnsafeSlow(4 + MAX_MEDIUM);
/** Every socket reads into this. Node would allocate 64 kB for each read, and then a buffer of the right size. */
const chunk = Buffer.allocUnsafeSlow(0x1_0000);
const incoming = new Uint8Array(MAX_SHORT);
/** By length, since making a view costs more than filling it. */
const incomingViews = Array.from({ length: MAX_SHORT + 1 }, (_, length) => incoming.subarray(0, length));

interface Handle {
  readonly fd?: number;
  useUserBuffer?(buffer: Buffer): void;
}

const handleOf = (tcp: TcpSocket) => (tcp as { _handle?: Handle })._handle;

/** The descriptor that frames can be written to as they are, or -1: with TLS they cannot, and Windows has none. */
export function descriptorOf(tcp: TcpSocket): number {
  const isPlain = isNode && Object.getPrototypeOf(tcp) === TcpSocket.prototype;
  return (isPlain ? handleOf(tcp)?.fd : undefined) ?? -1;
}

/** Sends a message with one system call, if nothing is queued before it. Returns false, having sent nothing, if not. */
export function writeFrame(tcp: TcpSocket, descriptor: number, payload: Uint8Array): boolean {
  const { length } = payload;
  // A socket that is no longer writable may have given its descriptor to another.
  if (descriptor < 0 || length > MAX_MEDIUM || !tcp.writable || tcp.writableLength > 0) return false;
  const headBytes = length > MAX_SHORT ? 4 : 2;
  outgoing[0] = FINAL_BINARY;
  outgoing[1] = Math.min(length, MAX_SHORT + 1);
  outgoing[2] = length >> 8;
  outgoing[3] = length;
  outgoing.set(payload, headBytes);
  const end = headBytes + length;
  let written = 0;
  try {
    written = writeSync(descriptor, outgoing, 0, end);
  } catch {
    // The socket is full or broken, and the stream knows what to do about either.
  }
  if (written < end) tcp.write(Buffer.from(outgoing.subarray(written, end)));
  return true;
}

interface Receiver {
  readonly writableLength: number;
  readonly _state?: number;
  readonly _bufferedBytes?: number;
  readonly _fragmented?: number;
  readonly _errored?: boolean;
}

const isBetweenMessages = (receiver: Receiver) =>
  receiver._state === 0 &&
  receiver._bufferedBytes === 0 &&
  receiver._fragmented === 0 &&
  !receiver._errored &&
  receiver.writableLength === 0;

/** Node's option `onread`, which it offers only for sockets that it has yet to make. `take` gets a count of bytes in `chunk`. */
function setOnRead(tcp: TcpSocket, take: (count: number) => boolean): void {
  const handle = handleOf(tcp);
  const unset = Object.getOwnPropertySymbols(tcp).filter((key) => Reflect.get(tcp, key) === null);
  const [buffer, callback] = ['kBuffer', 'kBufferCb'].map((name) => unset.find((key) => key.description === name));
  if (!buffer || !callback || !handle?.useUserBuffer) return;
  Object.assign(tcp, { [buffer]: chunk, [callback]: take });
  handle.useUserBuffer(chunk);
}

/** Hands short binary frames straight to `reader`, which is only lent their bytes. The stream gets all else. */
export function readShortFrames(
  webSocket: WebSocket,
  tcp: TcpSocket,
  reader: { receive(bytes: Uint8Array): void },
): void {
  const receiver = (webSocket as { _receiver?: Receiver })._receiver;
  if (!receiver || descriptorOf(tcp) < 0) return;
  /** Whether the library has dealt with all that it was given. */
  let isClear = false;
  setOnRead(tcp, (count) => {
    isClear ||= tcp.readableLength === 0 && webSocket.readyState === webSocket.OPEN && isBetweenMessages(receiver);
    let at = 0;
    while (isClear && chunk[at] === FINAL_BINARY) {
      const length = chunk[at + 1] - MASKED;
      const start = at + CLIENT_HEAD_BYTES;
      if (!(length >= 0 && length <= MAX_SHORT && start + length <= count)) break;
      for (let index = 0; index < length; index++) incoming[index] = chunk[start + index] ^ chunk[at + 2 + (index & 3)];
      at = start + length;
      reader.receive(incomingViews[length]);
      if (at === count) return true;
    }
    isClear = false;
    return tcp.push(Buffer.from(chunk.subarray(at, count)));
  });
}
