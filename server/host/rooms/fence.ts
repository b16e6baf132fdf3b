import type { Logger } from 'pino';
import { Relocated } from '../../../shared/protocol/close.ts';
import type { RoomLease } from '../../recording/room-lease.ts';
import type { Room } from '../../room/room.ts';
import type { Leases } from './leases.ts';

/**
 * Stops a room that may be another node's, when Redis cannot say whose it is.
 *
 * If another node is silent too, either both are down or this one is cut off, and from here the two look the same. The
 * clients can tell them apart. So when the lease runs out they are sent to that node, where they stay if it has the
 * room. They come back only if the other nodes have failed them, and the first to do so lets the room go on.
 */
export class Fence {
  private readonly room: Room;
  private readonly leases: Leases;
  private readonly roomLease: RoomLease;
  private readonly log: Logger;
  /** Where the clients were sent since the lease was last renewed, and whether one has come back. */
  private sentTo: string | undefined = undefined;
  private isCleared = false;
  private isLifted = false;
  private isDeserted = false;

  constructor(room: Room, leases: Leases, roomLease: RoomLease, log: Logger) {
    this.room = room;
    this.leases = leases;
    this.roomLease = roomLease;
    this.log = log;
    roomLease.mustWait = () => this.rival !== undefined;
  }

  /** Whether a silent node may have the room by now. */
  get isContested(): boolean {
    return this.rival !== undefined && this.roomLease.isExposed;
  }

  private get rival(): string | undefined {
    return this.isLifted || this.isCleared ? undefined : (this.sentTo ?? this.roomLease.silentPeer);
  }

  /** For a room that is ending, whose results and save have no later time to wait for. */
  lift(): void {
    this.isLifted = true;
  }

  /** Call before each tick. Returns whether the room must stand still. */
  review(): boolean {
    const { isInDoubt, isExposed } = this.roomLease;
    if (!isExposed) {
      this.sentTo = undefined;
      this.isCleared = this.isDeserted = false;
      return isInDoubt;
    }
    const { rival } = this;
    if (rival !== undefined && !isInDoubt) this.askClients(rival);
    // Clients that have all gone quiet may be playing elsewhere, and this node would tell of their defeat.
    const seats = [...this.room.seats.values()];
    this.isDeserted =
      (this.isDeserted || seats.length > 0) && !seats.some(({ peer, backlog }) => peer && !backlog.isBehind);
    return isInDoubt || this.isDeserted || this.isContested;
  }

  private askClients(rival: string): void {
    const peers = [...this.room.seats.values()].flatMap(({ peer }) => peer ?? []);
    // A page that knows no other node would come straight back, and the match would be split.
    if (this.sentTo === undefined && peers.every((peer) => peer.knows('failover'))) {
      this.sentTo = rival;
      this.log.warn({ to: rival }, 'room stands still: neither Redis nor another node answers');
      this.leases.sendAway(new Relocated(rival));
    } else if (peers.length > 0) {
      this.isCleared = true;
      this.log.warn('room goes on unprotected: its clients have found no other owner');
    }
  }
}
