import { DecodeError } from '../../shared/protocol/bits.ts';
import { ConnectionError, closeCodeOf } from '../../shared/protocol/close.ts';
import { FrameKind, goodbye, type Hello, readControl } from '../../shared/protocol/control.ts';
import type { Peer, Seat } from '../room/seat.ts';
import type { Socket, SocketHandler } from '../transport/transport.ts';
import type { HostContext, HostedRoom } from './hosted-room.ts';

export interface Place {
  readonly hosted: HostedRoom;
  readonly seat: Seat;
}

/** What a connection asks of its host. */
export interface Door {
  /** Throws a ConnectionError to refuse. */
  admit(hello: Hello, peer: Peer): Place;
  /** Called once. */
  closed(connection: Connection, error: ConnectionError): void;
}

/** One socket, from its handshake to its close. Whatever goes wrong with its bytes closes it, and nothing else. */
export class Connection implements SocketHandler, Peer {
  private readonly socket: Socket;
  private readonly context: HostContext;
  private readonly door: Door;
  private readonly cancelDeadline: () => void;
  private place: Place | undefined = undefined;
  private isClosed = false;

  constructor(socket: Socket, context: HostContext, door: Door) {
    const { handshakeTimeoutMs } = context.limits;
    this.socket = socket;
    this.context = context;
    this.door = door;
    this.cancelDeadline = context.timers.after(handshakeTimeoutMs, () =>
      this.close(new ConnectionError('handshake-timeout', `The client did not join within ${handshakeTimeoutMs} ms.`)),
    );
  }

  get isCongested(): boolean {
    return this.socket.bufferedBytes > this.context.limits.maxBufferedBytes;
  }

  send(bytes: Uint8Array): boolean {
    if (!this.socket.send(bytes)) return false;
    this.context.tally.bytesOut += bytes.length;
    return true;
  }

  close(error: ConnectionError): void {
    if (!this.finish(error)) return;
    this.socket.send(goodbye(error));
    this.socket.close(closeCodeOf(error.reason), error.reason);
  }

  message(bytes: Uint8Array, isBinary: boolean): void {
    if (this.isClosed) return;
    this.context.tally.bytesIn += bytes.length;
    try {
      if (!isBinary) throw new DecodeError('A frame is text; all must be binary.');
      this.receive(bytes);
    } catch (error) {
      this.expel(this.explain(error));
    }
  }

  closed(cause: 'closed' | 'too-large'): void {
    const error = new ConnectionError(cause === 'closed' ? 'connection-lost' : cause);
    if (!this.finish(error) || !this.place) return;
    if (cause === 'closed') this.place.hosted.detach(this.place.seat);
    else this.place.hosted.release(this.place.seat, error);
  }

  private receive(bytes: Uint8Array): void {
    const seat = this.place?.seat;
    if (seat && bytes[0] === FrameKind.inputs) return seat.receiveInputs(bytes, this.context.timers.now());
    if (bytes[0] !== FrameKind.control) throw new DecodeError('A frame is of no kind that a client may send now.');
    const control = readControl(bytes);
    if (control.type === 'goodbye') return this.expel(new ConnectionError('left'));
    if (seat && control.type === 'message') return seat.receiveMessage(control);
    if (seat || control.type !== 'hello') throw new DecodeError(`A ${control.type} frame is out of turn.`);
    this.place = this.door.admit(control, this);
    this.cancelDeadline();
  }

  private expel(error: ConnectionError): void {
    this.close(error);
    this.place?.hosted.release(this.place.seat, error);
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
    this.door.closed(this, error);
    return true;
  }
}
