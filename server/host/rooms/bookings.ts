import { ConnectionError } from '../../../shared/protocol/close.ts';
import type { RoomDetails } from '../../../shared/protocol/control.ts';
import type { Timers } from '../../../shared/protocol/link.ts';
import type { BookingNotes } from '../../../shared/replay/notes.ts';
import { checkKeys, checkNumber } from '../../../shared/schema/options.ts';
import { show } from '../../../shared/schema/spec.ts';
import type { ReserveOptions } from './types.ts';

export const DEFAULT_RESERVATION_MS = 30_000;
const MAX_RESERVATION_MS = 86_400_000;
const MAX_DETAILS = 8;
const MAX_DETAIL_LENGTH = 64;

/** Whom a seat is for. A player who is moved has a ticket, since a server without authentication has no user ids. */
export interface Guest {
  readonly userId: string;
  readonly ticket?: string;
}

export interface Reservation {
  readonly guests: readonly Guest[];
  readonly durationMs: number;
}

export function toReservation(userIds: readonly string[], options: ReserveOptions = {}): Reservation {
  checkKeys('reserve', options, ['expiresInMs']);
  if (!Array.isArray(userIds) || userIds.some((id) => typeof id !== 'string' || id === ''))
    throw new TypeError('reserve takes an array of user ids, as authenticate gives them.');
  const durationMs = checkNumber('expiresInMs', options.expiresInMs ?? DEFAULT_RESERVATION_MS, 1, MAX_RESERVATION_MS);
  return { guests: Array.from(new Set(userIds), (userId) => ({ userId })), durationMs };
}

/** Returns a copy. Every node sends these to the others each second, and to any client that asks, so they are few. */
export function checkDetails(details: RoomDetails): RoomDetails {
  if (Object.prototype.toString.call(details) !== '[object Object]')
    throw new TypeError(`A room's details must be an object, but are ${show(details)}.`);
  const entries = Object.entries(details);
  if (entries.length > MAX_DETAILS)
    throw new RangeError(`A room has at most ${MAX_DETAILS} details, but these are ${entries.length}.`);
  // Half of a surrogate pair is text that Redis's JSON parser refuses.
  const isText = (text: unknown) =>
    typeof text === 'string' && text.length <= MAX_DETAIL_LENGTH && !/\p{Cs}/u.test(text);
  for (const [name, value] of entries) {
    if (isText(name) && (isText(value) || typeof value === 'boolean' || Number.isFinite(value))) continue;
    throw new TypeError(
      `The detail ${show(name)} cannot be ${show(value)}. A detail is a finite number, a boolean or a text, and names and texts have up to ${MAX_DETAIL_LENGTH} characters.`,
    );
  }
  return Object.fromEntries(entries);
}

/** What the server's code has said of a room: its lock, its reserved seats, its listing, and whether it may be empty. */
export class Bookings {
  isLocked: boolean;
  details: RoomDetails;
  keepEmptyMs: number;
  /** Goes up whenever the server's code changes any of it. */
  revision = 0;
  private readonly timers: Timers;
  private held: (Guest & { readonly untilMs: number })[];

  constructor(timers: Timers, notes?: BookingNotes) {
    this.timers = timers;
    this.isLocked = notes?.isLocked ?? false;
    this.details = notes?.details ?? {};
    this.keepEmptyMs = notes?.keepEmptyMs ?? 0;
    this.held = notes?.reservations.map(([userId, leftMs]) => ({ userId, untilMs: timers.now() + leftMs })) ?? [];
  }

  get reserved(): number {
    return this.current().length;
  }

  /** With their tickets, for a room that changes nodes. */
  get reservations(): Reservation[] {
    return this.current().map(({ untilMs, ...guest }) => ({
      guests: [guest],
      durationMs: untilMs - this.timers.now(),
    }));
  }

  set reservations(reservations: readonly Reservation[]) {
    this.held = [];
    for (const reservation of reservations) this.reserve(reservation, Infinity);
  }

  /** Tickets are left out, since a recording holds nothing that takes a seat. Undefined if all is as in a new room. */
  get notes(): BookingNotes | undefined {
    const { isLocked, details, keepEmptyMs } = this;
    const named = this.current().filter(({ userId }) => userId !== '');
    const reservations = named.map(({ userId, untilMs }) => [userId, untilMs - this.timers.now()] as const);
    const isPlain = !isLocked && keepEmptyMs === 0 && named.length + Object.keys(details).length === 0;
    return isPlain ? undefined : { isLocked, details, keepEmptyMs, reservations };
  }

  /** `seats` is how many have no player. Reserving for a user again renews their seat. */
  reserve({ guests, durationMs }: Reservation, seats: number): void {
    const renewed = new Set(guests.map(({ userId }) => userId));
    const others = this.current().filter(({ userId, ticket }) => ticket || !renewed.has(userId));
    const free = seats - others.length;
    if (guests.length > free)
      throw new ConnectionError(
        'room-full',
        `The room has seats for ${Math.max(0, free)}, and not for ${guests.length}.`,
      );
    this.revision++;
    this.held = [...others, ...guests.map((guest) => ({ ...guest, untilMs: this.timers.now() + durationMs }))];
  }

  find({ userId, ticket }: Guest): Guest | undefined {
    const theirs = this.current().filter((each) => each.userId === userId);
    return theirs.find((each) => each.ticket === ticket) ?? (userId === '' ? undefined : theirs[0]);
  }

  /** Uses up the guest's reservation, and returns whether there was one. */
  claim(guest: Guest): boolean {
    const found = this.find(guest);
    if (found) this.held = this.held.filter((each) => each !== found);
    return found !== undefined;
  }

  private current(): Bookings['held'] {
    if (this.held.length > 0) this.held = this.held.filter(({ untilMs }) => untilMs > this.timers.now());
    return this.held;
  }
}
