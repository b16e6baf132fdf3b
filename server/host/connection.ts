import { DecodeError } from '../../shared/protocol/bits.ts';
import { ConnectionError, closeCodeOf, Moved } from '../../shared/protocol/close.ts';
import {
  FEATURES,
  type Feature,
  FrameKind,
  goodbye,
  type Hello,
  RATE_WINDOW_SECONDS,
  readControl,
} from '../../shared/protocol/control.ts';
import type { Seat } from '../room/seat.ts';
import { DatagramPeer } from '../transport/datagrams/peer.ts';
import type { Socket, SocketHandler } from '../transport/transport.ts';
import type { HostContext } from './context.ts';
import type { Identity } from './identify.ts';
import { cite } from './limits.ts';
import type { Applicant, Leases } from './rooms/leases.ts';

/** What a connection asks of its host. */
export interface ConnectionOwner {
  /** Throws or rejects with a ConnectionError to refuse. */
  admit(hello: Hello, applicant: Applicant, identity?: Identity): Promise<void> | undefined;
  /** Called once. */
  closed(connection: Connection, error: ConnectionError): void;
}

/** `sender` is the stream that numbers the socket's frames, if one does. */
export function dismiss(
  socket: Socket,
  error: ConnectionError,
  sender: Pick<Socket, 'send'> = socket,
  isSeated = false,
): void {
  sender.send(goodbye(error));
  socket.close(closeCodeOf(error.reason), error.reason, isSeated);
}

/** One socket, from its handshake to its close. Whatever goes wrong with its bytes closes it, and nothing else. */
export class Connection implements SocketHandler, Applicant {
  readonly address: string;
  /** If the server takes datagrams, all frames pass through this. */
  readonly datagrams: DatagramPeer | undefined;
  isClosed = false;
  helloMs = 0;
  private readonly socket: Socket;
  private readonly context: HostContext;
  private readonly owner: ConnectionOwner;
  private readonly cancelDeadline: () => void;
  private readonly identity: Identity | undefined;
  private place: { leases: Leases; seat: Seat } | undefined = undefined;
  private hasSaidHello = false;
  /** Most clients know all, and share one list. */
  private features: readonly Feature[] = [];
  private windowEndsMs = 0;
  private framesLeft = 0;
  private bytesLeft = 0;
  private messagesLeft = 0;
  private messageBytesLeft = 0;

  constructor(socket: Socket, address: string, context: HostContext, owner: ConnectionOwner, identity?: Identity) {
    this.identity = identity;
    this.socket = socket;
    this.address = address;
    this.context = context;
    this.owner = owner;
    const { channels } = context;
    this.datagrams =
      channels &&
      new DatagramPeer(channels, context, {
        sendOnSocket: (bytes) => this.sendOnSocket(bytes),
        deliver: (frame) => this.receive(frame),
        failed: (error) => this.expel(error),
      });
    this.cancelDeadline = context.timers.after(context.limits.handshakeTimeoutMs, () => {
      const limit = cite(context.limits, 'handshakeTimeoutMs');
      this.close(
        this.hasSaidHello
          ? new ConnectionError(
              'unavailable',
              `The server's authentication, hooks or cluster did not answer: ${limit}.`,
            )
          : new ConnectionError('handshake-timeout', `The client did not ask to join: ${limit}.`),
      );
    });
  }

  get isCongested(): boolean {
    return this.socket.bufferedBytes > this.context.limits.maxBufferedBytes;
  }

  get isSeated(): boolean {
    return this.place !== undefined;
  }

  get hasDatagrams(): boolean {
    return this.datagrams !== undefined && this.knows('datagrams');
  }

  knows(feature: Feature): boolean {
    return this.features.includes(feature);
  }

  sit(leases: Leases, seat: Seat): void {
    this.place = { leases, seat };
    this.cancelDeadline();
  }

  send(bytes: Uint8Array): boolean {
    return this.datagrams ? this.datagrams.stream.send(bytes) : this.sendOnSocket(bytes);
  }

  close(error: ConnectionError): void {
    const isKnown = !(error instanceof Moved) || this.knows('moved');
    const told = isKnown ? error : new ConnectionError('kicked', error.detail);
    if (this.finish(error)) dismiss(this.socket, told, this.datagrams?.stream, this.isSeated);
  }

  message(bytes: Uint8Array, isBinary: boolean): void {
    if (this.isClosed) return;
    try {
      this.context.tally.bytesIn += bytes.length;
      if (!isBinary) throw new DecodeError('A frame is text; all must be binary.');
      if (this.datagrams) this.datagrams.receiveFromSocket(bytes);
      else this.receive(bytes);
    } catch (error) {
      this.expel(error);
    }
  }

  closed(cause: 'closed' | 'too-large'): void {
    if (cause === 'too-large')
      this.expel(new ConnectionError(cause, `A frame is too large: ${cite(this.context.limits, 'maxFrameBytes')}.`));
    else if (this.finish(new ConnectionError('connection-lost'))) this.place?.leases.detach(this.place.seat);
  }

  private sendOnSocket(bytes: Uint8Array): boolean {
    if (!this.socket.send(bytes)) return false;
    this.context.tally.bytesOut += bytes.length;
    return true;
  }

  /** Every frame comes here once, whichever way it came, so the limits are of both together. */
  private receive(bytes: Uint8Array): void {
    const nowMs = this.context.timers.now();
    if (nowMs >= this.windowEndsMs) this.startWindow(nowMs);
    if (this.place && bytes[0] === FrameKind.inputs) {
      this.count(bytes);
      this.place.seat.receiveInputs(bytes, nowMs);
    } else {
      this.receiveControl(bytes);
    }
    this.socket.handled?.(bytes);
  }

  private startWindow(nowMs: number): void {
    const { limits } = this.context;
    this.windowEndsMs = Math.floor(nowMs) + RATE_WINDOW_SECONDS * 1000;
    this.framesLeft = limits.maxFramesPerSecond * RATE_WINDOW_SECONDS;
    this.messagesLeft = limits.maxMessagesPerSecond * RATE_WINDOW_SECONDS;
    this.bytesLeft = this.messageBytesLeft = limits.maxBytesPerSecond * RATE_WINDOW_SECONDS;
  }

  private count({ length }: Uint8Array): void {
    this.bytesLeft -= length;
    if (--this.framesLeft < 0) throw this.tooFast('maxFramesPerSecond');
    if (this.bytesLeft < 0) throw this.tooFast('maxBytesPerSecond');
  }

  /** Messages are counted apart from inputs, so that a client can tell how many it may send. */
  private countMessage({ length }: Uint8Array): void {
    this.messageBytesLeft -= length;
    if (--this.messagesLeft < 0) throw this.tooFast('maxMessagesPerSecond');
    if (this.messageBytesLeft < 0) throw this.tooFast('maxBytesPerSecond');
  }

  private tooFast(limit: Parameters<typeof cite>[1]): ConnectionError {
    return new ConnectionError('rate-limited', `This client sent too much: ${cite(this.context.limits, limit)}.`);
  }

  private receiveControl(bytes: Uint8Array): void {
    if (bytes[0] !== FrameKind.control) throw new DecodeError('A frame is of no kind that a client may send now.');
    const control = readControl(bytes);
    if (control.type === 'goodbye') return this.expel(new ConnectionError('left'));
    if (this.place && control.type === 'message') {
      this.countMessage(bytes);
      return this.place.seat.receiveMessage(control);
    }
    this.count(bytes);
    if (control.type === 'closing' && this.place?.leases.answer(this.place.seat)) return;
    if (this.place && this.hasDatagrams) {
      if (control.type === 'offer') return this.datagrams?.answer(control);
      if (control.type === 'hangup') return this.datagrams?.closeChannel();
    }
    if (this.hasSaidHello || control.type !== 'hello') throw new DecodeError(`A ${control.type} frame is out of turn.`);
    this.hasSaidHello = true;
    this.helloMs = this.context.timers.now();
    const features = FEATURES.filter((feature) => control.features?.includes(feature));
    this.features = features.length === FEATURES.length ? FEATURES : features;
    this.owner.admit(control, this, this.identity)?.catch((error) => this.expel(error));
  }

  /** Once it is closed its seat may be another connection's, so nothing more is done. */
  private expel(cause: unknown): void {
    if (this.isClosed) return;
    const error = this.explain(cause);
    this.close(error);
    this.place?.leases.release(this.place.seat, error);
  }

  private explain(error: unknown): ConnectionError {
    if (error instanceof ConnectionError) return error;
    if (error instanceof DecodeError) return new ConnectionError('malformed', error.message);
    this.context.log.error({ err: error }, 'a frame could not be handled');
    return new ConnectionError('refused', 'The server could not handle a frame.');
  }

  private finish(error: ConnectionError): boolean {
    if (this.isClosed) return false;
    this.isClosed = true;
    this.cancelDeadline();
    this.datagrams?.close();
    this.owner.closed(this, error);
    return true;
  }
}
