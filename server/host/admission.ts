// From a hello to a seat: check it, learn who sent it, find the node that has its room, and only then change anything.
import { ConnectionError } from '../../shared/protocol/close.ts';
import { gameMismatch, type Hello, writeControl } from '../../shared/protocol/control.ts';
import { packValue, unpackValue } from '../../shared/protocol/values.ts';
import type { Stored } from '../../shared/schema/spec.ts';
import type { Directory, Route } from '../cluster/directory.ts';
import type { Peer, Seat } from '../room/seat.ts';
import type { HostContext } from './context.ts';
import type { HostedRoom } from './hosted-room.ts';
import { identify } from './identify.ts';
import { type Claim, readClaim } from './resume-token.ts';
import { checkRoomName, newRoomName, poolFor, poolOf } from './room-names.ts';
import type { Rooms } from './rooms.ts';

/** How many rooms that the directory thought free may turn out full, before this node seats the player itself. */
const MAX_PLACEMENTS = 4;

/** A connection that has yet to get a seat. */
export interface Applicant extends Peer {
  readonly address: string;
  readonly isClosed: boolean;
  sit(hosted: HostedRoom, seat: Seat): void;
}

interface Request {
  readonly hello: Hello;
  /** Empty to be placed. */
  readonly room: string;
  readonly claim: Claim | undefined;
  readonly joinOptions: Stored;
  readonly roomOptions: Stored;
  readonly pool: string;
}

export class Admission {
  private readonly context: HostContext;
  private readonly rooms: Rooms;
  private readonly description: ReadonlyMap<string, string>;

  constructor(context: HostContext, rooms: Rooms) {
    this.context = context;
    this.rooms = rooms;
    this.description = context.blueprint.shared.describe();
  }

  admit(hello: Hello, applicant: Applicant): Promise<void> | undefined {
    const request = this.read(hello);
    if (this.context.authenticate || this.context.directory) return this.admitInTime(request, applicant);
    this.seat(request, this.routeHere(request).room, '', applicant);
    return undefined;
  }

  private read(hello: Hello): Request {
    const { blueprint, limits } = this.context;
    const mismatch = gameMismatch(this.description, hello.game);
    if (mismatch) throw new ConnectionError('game-mismatch', mismatch);
    if (hello.isSpectator && limits.maxSpectators === 0)
      throw new ConnectionError('refused', 'This server takes no spectators. Set its limits.maxSpectators.');
    if (hello.room) checkRoomName(hello.room);
    const claim = hello.resumeToken ? readClaim(hello.resumeToken) : undefined;
    const room = claim?.room ?? (hello.room || (hello.isSpectator ? this.rooms.list()[0]?.name : '') || '');
    const joinOptions = unpackValue(blueprint.joinOptions, hello.joinOptions);
    const roomOptions = unpackValue(blueprint.roomOptions, hello.roomOptions);
    return {
      hello,
      room,
      claim,
      joinOptions,
      roomOptions,
      pool: poolFor(packValue(blueprint.roomOptions, roomOptions)),
    };
  }

  private async admitInTime(request: Request, applicant: Applicant): Promise<void> {
    const { authenticate, directory } = this.context;
    const { hello, room, claim } = request;
    const { token, isSpectator } = hello;
    const question = { token, room, isSpectator, isResuming: claim !== undefined, address: applicant.address };
    const userId = authenticate ? await identify(authenticate, question) : '';
    let full = '';
    for (let tries = 0; !applicant.isClosed; tries++) {
      const route =
        directory && tries < MAX_PLACEMENTS ? await this.routeInCluster(request, directory, full) : undefined;
      if (applicant.isClosed) return;
      if (route?.url) return redirect(applicant, route.room, route.url);
      // Others were seated while this one waited for the directory.
      const name = (route ?? this.routeHere(request)).room;
      if (room || this.rooms.open.get(name)?.freeSeats !== 0) return this.seat(request, name, userId, applicant);
      full = name;
    }
  }

  private routeHere({ room, claim, pool }: Request): Route {
    if (room || claim) return { room };
    return { room: this.rooms.fullestWithSeat(pool)?.name ?? newRoomName(pool, this.context.secret()) };
  }

  /** Undefined leaves it to this node. `full` is a room that the directory gave, which had no seat after all. */
  private async routeInCluster(request: Request, directory: Directory, full: string): Promise<Route | undefined> {
    const { room, claim, pool, hello } = request;
    const { open } = this.rooms;
    // A match that runs here needs nothing of Redis.
    if (open.has(room)) return undefined;
    if (claim) return directory.find(room);
    if (room) return directory.claim(room);
    try {
      if (full || poolOf(hello.referral) !== pool)
        return await directory.place(pool, newRoomName(pool, this.context.secret()), full);
      return open.has(hello.referral) ? { room: hello.referral } : await directory.claim(hello.referral);
    } catch {
      // A new random name is no other node's, so placement can do without the directory.
      return undefined;
    }
  }

  private seat(request: Request, name: string, userId: string, applicant: Applicant): void {
    const { hello, claim, pool, roomOptions, joinOptions } = request;
    const { rooms } = this;
    let hosted = rooms.open.get(name);
    if (claim) {
      if (hosted?.resume(applicant, claim, userId, hello.confirmedTick)) return;
      throw new ConnectionError('resume-failed', 'The seat is no longer kept.');
    }
    if (rooms.isDraining) throw new ConnectionError('shutdown', 'The server is stopping, and takes no new players.');
    rooms.seatQuota.check(applicant.address);
    if (!hosted && (poolOf(name) ?? pool) !== pool)
      throw new ConnectionError('room-closed', 'That room has closed, and its name is for other room options.');
    hosted ??= rooms.create(name, { seed: this.context.secret(), roomOptions }, { address: applicant.address });
    hosted.join(applicant, joinOptions, userId, hello.isSpectator);
  }
}

function redirect(applicant: Applicant, room: string, url: string): void {
  applicant.send(writeControl({ type: 'redirect', room, url }));
  applicant.close(new ConnectionError('redirected'));
}
