// From a hello to a seat: check it, learn who sent it, find the node that has its room, and only then change anything.
import { ConnectionError } from '../../shared/protocol/close.ts';
import { gameMismatch, type Hello, writeControl } from '../../shared/protocol/control.ts';
import { packValue, unpackValue } from '../../shared/protocol/values.ts';
import type { Stored } from '../../shared/schema/spec.ts';
import type { Directory, Route } from '../cluster/directory.ts';
import type { HostContext } from './context.ts';
import { ANONYMOUS, type Identity, identify } from './identify.ts';
import type { Applicant } from './rooms/leases.ts';
import { isRoomName, newRoomName, poolFor, poolOf, ROOM_NAME_RULE } from './rooms/names.ts';
import { type Claim, readClaim } from './rooms/resume-token.ts';
import type { Rooms } from './rooms/rooms.ts';

/** How many rooms that the directory thought free may turn out full, before this node seats the player itself. */
const MAX_PLACEMENTS = 4;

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
  /** How many applicants wait for each room whose hooks are running, so that no more are placed in it than it holds. */
  private readonly queues = new Map<string, number>();

  constructor(context: HostContext, rooms: Rooms) {
    this.context = context;
    this.rooms = rooms;
    this.description = context.blueprint.shared.describe();
  }

  /** `identity` is of a client that needs no authenticating, as in a test. */
  admit(hello: Hello, applicant: Applicant, identity?: Identity): Promise<void> | undefined {
    const { authenticate, directory, hooks } = this.context;
    const request = this.read(hello);
    if (authenticate || directory || hooks) return this.admitInTime(request, applicant, identity);
    this.seat(request, this.routeHere(request).room, identity ?? ANONYMOUS, applicant);
    return undefined;
  }

  private read(hello: Hello): Request {
    const { blueprint, limits } = this.context;
    const mismatch = gameMismatch(this.description, hello.game);
    if (mismatch) throw new ConnectionError('game-mismatch', mismatch);
    if (hello.isSpectator && limits.maxSpectators === 0)
      throw new ConnectionError('refused', 'This server takes no spectators. Set its limits.maxSpectators.');
    if (hello.room && !isRoomName(hello.room)) throw new ConnectionError('refused', ROOM_NAME_RULE);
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

  private async admitInTime(request: Request, applicant: Applicant, known: Identity | undefined): Promise<void> {
    const { rooms, context } = this;
    const { directory } = context;
    const { hello, room, claim } = request;
    const { token, isSpectator } = hello;
    const question = { token, room, isSpectator, isResuming: claim !== undefined, address: applicant.address };
    const identity = known ?? (await identify(context, question));
    let full = '';
    for (let tries = 0; !applicant.isClosed; ) {
      const route =
        directory && tries < MAX_PLACEMENTS ? await this.routeInCluster(request, directory, full) : undefined;
      if (applicant.isClosed) return;
      if (route?.url) return redirect(applicant, route.room, route.url);
      const name = (route ?? this.routeHere(request)).room;
      const hooks = this.hooksBefore(request, name, applicant);
      if (hooks) await this.queueFor(name, hooks);
      if (applicant.isClosed) return;
      // It waited for the name's last room to be saved or to change nodes, and the name may be another node's by now.
      if (hooks && (!rooms.open.has(name) || rooms.pending.has(name))) continue;
      // Others may have been seated while this one waited.
      if (room || rooms.open.get(name)?.freeSeats !== 0) return this.seat(request, name, identity, applicant);
      full = name;
      tries++;
    }
  }

  /** What must finish before a room of this name can be joined. It starts loading one that is not open. */
  private hooksBefore(request: Request, name: string, applicant: Applicant): Promise<unknown> | undefined {
    const { rooms } = this;
    const settling = rooms.settling(name);
    if (settling || rooms.open.has(name)) return settling ?? rooms.pending.get(name);
    if (request.claim || !this.context.hooks) return undefined;
    this.checkNewcomer(applicant, false);
    this.checkMayOpen(request, name);
    return rooms.pending.get(name) ?? rooms.loadAndCreate(name, request.roomOptions, { address: applicant.address });
  }

  private async queueFor(name: string, hooks: Promise<unknown>): Promise<void> {
    const { queues } = this;
    queues.set(name, (queues.get(name) ?? 0) + 1);
    try {
      await hooks;
    } finally {
      const left = (queues.get(name) ?? 0) - 1;
      if (left > 0) queues.set(name, left);
      else queues.delete(name);
    }
  }

  private routeHere({ room, claim, pool }: Request): Route {
    if (room || claim) return { room };
    const { maxPlayers } = this.context.blueprint.definition;
    const isJoinable = ([opening, queued]: [string, number]) =>
      poolOf(opening) === pool && queued < maxPlayers && this.rooms.pending.has(opening);
    const name = this.rooms.fullestWithSeat(pool)?.name ?? [...this.queues].find(isJoinable)?.[0];
    return { room: name ?? newRoomName(pool, this.context.secret()) };
  }

  /** Undefined leaves it to this node. `full` is a room that the directory gave, which had no seat after all. */
  private async routeInCluster(request: Request, directory: Directory, full: string): Promise<Route | undefined> {
    const { room, claim, pool, hello } = request;
    const { open, pending } = this.rooms;
    // A match that runs here needs nothing of Redis.
    if (open.has(room) || pending.has(room)) return undefined;
    if (claim || (room && !this.mayOpen(request))) return directory.find(room);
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

  private seat(request: Request, name: string, identity: Identity, applicant: Applicant): void {
    const { hello, claim, roomOptions, joinOptions } = request;
    const { userId } = identity;
    const { rooms } = this;
    let hosted = rooms.open.get(name);
    if (claim) {
      if (hosted?.leases.resume(applicant, claim, userId, hello.confirmedTick)) return;
      throw (
        rooms.forwardingOf(claim.token, userId) ?? new ConnectionError('resume-failed', 'The seat is no longer kept.')
      );
    }
    const isExpected = hosted?.bookings.find({ userId, ticket: hello.ticket }) !== undefined;
    this.checkNewcomer(applicant, isExpected || (request.room !== '' && hosted?.isWindingDown === false));
    if (!hosted) this.checkMayOpen(request, name);
    hosted ??= rooms.create(name, { seed: this.context.secret(), roomOptions }, { address: applicant.address });
    hosted.join(applicant, joinOptions, identity, hello.isSpectator, hello.ticket);
  }

  private checkNewcomer({ address }: Applicant, isWelcomeInDrain: boolean): void {
    if (this.rooms.isDraining && !isWelcomeInDrain)
      throw new ConnectionError('shutdown', 'The server is stopping, and takes no new players.');
    this.rooms.seatQuota.check(address);
  }

  /** A player who was moved has the last room's options, so never opens the next. */
  private mayOpen({ hello }: Request): boolean {
    return this.context.clientsOpenRooms !== false && !hello.ticket;
  }

  private checkMayOpen(request: Request, name: string): void {
    if (!this.mayOpen(request))
      throw new ConnectionError('room-closed', request.room ? 'That room is not open.' : 'Name a room that is open.');
    if ((poolOf(name) ?? request.pool) !== request.pool)
      throw new ConnectionError('room-closed', 'That room has closed, and its name is for other room options.');
  }
}

function redirect(applicant: Applicant, room: string, url: string): void {
  applicant.send(writeControl({ type: 'redirect', room, url }));
  applicant.close(new ConnectionError('redirected'));
}
