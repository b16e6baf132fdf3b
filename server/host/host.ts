import { ConnectionError, Relocated } from '../../shared/protocol/close.ts';
import type { Hello } from '../../shared/protocol/control.ts';
import type { Socket, SocketHandler, Upgrade } from '../transport/transport.ts';
import { Admission } from './admission.ts';
import { Connection, type ConnectionOwner, dismiss } from './connection.ts';
import type { HostContext } from './context.ts';
import { Gate } from './gate.ts';
import type { Identity } from './identify.ts';
import type { Census } from './metrics.ts';
import { RoomControl } from './rooms/control.ts';
import type { Applicant } from './rooms/leases.ts';
import type { Rooms } from './rooms/rooms.ts';

/** Refusals that the operator should hear of are logged once in this time, or anyone could flood the log. */
const WARNING_INTERVAL_MS = 10_000;
const IGNORE_ALL: SocketHandler = { message() {}, closed() {} };

/** The rooms and connections of one process. It knows no socket library and no real clock, so tests run it as it is. */
export class Host implements ConnectionOwner {
  readonly control: RoomControl;
  readonly rooms: Rooms;
  private readonly context: HostContext;
  private readonly gate: Gate;
  private readonly admission: Admission;
  private readonly connections = new Set<Connection>();
  private readonly warnedMs = new Map<string, number>();
  private readonly drainDeadlines: (() => void)[] = [];
  private drained: Promise<void> | undefined = undefined;

  constructor(context: HostContext) {
    this.context = context;
    this.control = new RoomControl(context);
    this.rooms = this.control.rooms;
    this.gate = new Gate(context.limits, context.policy);
    this.admission = new Admission(context, this.rooms);
  }

  /** `identity` is of a client that needs no authenticating, as in a test. */
  accept(socket: Socket, upgrade?: Upgrade, identity?: Identity): SocketHandler {
    const address = this.gate.addressOf(socket.address, upgrade);
    try {
      this.gate.enter(address, upgrade?.origin, this.context.timers.now());
    } catch (error) {
      this.note(address, error as ConnectionError);
      dismiss(socket, error as ConnectionError);
      return IGNORE_ALL;
    }
    const connection = new Connection(socket, address, this.context, this, identity);
    this.connections.add(connection);
    return connection;
  }

  /** A client's address, as told by the proxies that are trusted. */
  addressOf(peerAddress: string, upgrade: Upgrade | undefined): string {
    return this.gate.addressOf(peerAddress, upgrade);
  }

  admit(hello: Hello, applicant: Applicant, identity?: Identity): Promise<void> | undefined {
    return this.admission.admit(hello, applicant, identity);
  }

  closed(connection: Connection, error: ConnectionError): void {
    this.connections.delete(connection);
    this.gate.leave(connection.address);
    this.note(connection.address, error);
  }

  census(): Census {
    const census = { rooms: this.rooms.open.size, players: 0, spectators: 0, connections: this.connections.size };
    for (const { leases } of this.rooms.open.values()) {
      census.players += leases.players;
      census.spectators += leases.spectators;
    }
    return census;
  }

  get openChannels(): number {
    let count = 0;
    for (const { datagrams } of this.connections) if (datagrams?.isOpen) count++;
    return count;
  }

  /** Takes no new players, and resolves when the last room has ended or the time is up. Seats can still be resumed. */
  drain(durationMs: number): Promise<void> {
    const { rooms, drainDeadlines } = this;
    rooms.isDraining = true;
    this.drained ??= new Promise((resolve) => {
      rooms.onEmpty = () => {
        for (const cancel of drainDeadlines.splice(0)) cancel();
        resolve();
      };
    });
    if (durationMs === 0 || rooms.open.size === 0) rooms.onEmpty?.();
    else drainDeadlines.push(this.context.timers.after(durationMs, () => rooms.onEmpty?.()));
    return this.drained;
  }

  async close(): Promise<void> {
    const error = new ConnectionError('shutdown', 'The server is stopping.');
    this.rooms.isDraining = true;
    const ended = this.rooms.endAll(error);
    // The others are closed by their rooms, once their last messages are in.
    for (const connection of [...this.connections]) if (!connection.isSeated) connection.close(error);
    await ended;
    for (const connection of [...this.connections]) connection.close(error);
  }

  private note(address: string, error: ConnectionError): void {
    const { detail, cause } = error;
    const reason = error instanceof Relocated ? 'redirected' : error.reason;
    const { log, metrics, timers } = this.context;
    metrics?.closed(reason);
    const isOurs = reason === 'server-full' || reason === 'unavailable';
    if (isOurs && timers.now() - (this.warnedMs.get(reason) ?? -Infinity) >= WARNING_INTERVAL_MS) {
      this.warnedMs.set(reason, timers.now());
      log.warn({ reason, detail, address, cause }, 'refusing connections');
    } else {
      log.debug({ reason, detail, address, cause }, 'connection closed');
    }
  }
}
