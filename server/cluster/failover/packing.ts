// A room's host state and late changes: each is packed on the node that gives the room, and unpacked on the one that takes it.
import { ROOT } from '../../../shared/ecs/storage/entities.ts';
import type { Payload } from '../../../shared/ecs/types/signals.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import { ConnectionError } from '../../../shared/protocol/close.ts';
import { toPlain, toStored } from '../../../shared/schema/stored.ts';
import type { BookingState, HostState, LateChanges, PlainMessage, SeatState } from '../../host/rooms/host-state.ts';
import type { HostedRoom } from '../../host/rooms/hosted-room.ts';
import type { Seat } from '../../room/seat.ts';

const toPlainMessage = ({ type, value }: Payload): PlainMessage => ({
  name: type.name,
  values: toPlain(type.spec, value),
});

/** Both nodes have the same rules, and so the same messages. */
const typeOf = ({ signals }: Blueprint, name: string) => signals.find((each) => each.name === name) as Payload['type'];

function toPayload(blueprint: Blueprint, { name, values }: PlainMessage): Payload {
  const type = typeOf(blueprint, name);
  return { type, value: toStored(type.spec, values, name) } as Payload;
}

function packSeat({ player, userId, isSpectator, inputs, feed }: Seat, tick: number): SeatState {
  const posts = feed.heldMessages.map((post) => ({ tick: post.tick, to: post.to, ...toPlainMessage(post.payload) }));
  return { player, userId, isSpectator, inputs: inputs.list(tick), posts };
}

function packBookings({ bookings, awaitsFirstPlayer }: HostedRoom): BookingState {
  const { isLocked, details, keepEmptyMs, reservations } = bookings;
  return { isLocked, details, keepEmptyMs, awaitsFirstPlayer, reservations };
}

function unpackBookings(hosted: HostedRoom, { awaitsFirstPlayer, ...bookings }: BookingState): void {
  hosted.awaitsFirstPlayer = awaitsFirstPlayer;
  Object.assign(hosted.bookings, bookings);
  hosted.room.recorder?.keyframeSoon?.();
}

export function packHostState(hosted: HostedRoom): HostState {
  const { room, leases } = hosted;
  return {
    run: leases.run,
    lastPlayer: room.lastPlayer,
    notes: room.notes(),
    seats: Array.from(room.seats.values(), (seat) => packSeat(seat, room.tick)),
    bookings: packBookings(hosted),
  };
}

/** For a room that has just been made from its journal, with the host state's notes. */
export function unpackHostState(hosted: HostedRoom, hostState: HostState): void {
  const { room, leases } = hosted;
  leases.run = hostState.run;
  room.lastPlayer = hostState.lastPlayer;
  unpackBookings(hosted, hostState.bookings);
  for (const { player, userId, isSpectator, inputs, posts } of hostState.seats) {
    const seat = room.seats.get(player) ?? leases.awaitReturn(room.seat(player, userId, isSpectator));
    seat.inputs.restore(inputs, room.tick);
    seat.feed.restore(posts.map((post) => ({ ...post, entity: ROOT, payload: toPayload(room.blueprint, post) })));
  }
}

/** Notes what happens to a room from now on. The function that it returns stops that, and gives it if there is any. */
export function trackLateChanges(hosted: HostedRoom): () => LateChanges | undefined {
  const { room, lifecycle, bookings } = hosted;
  const left: LateChanges['left'][number][] = [];
  const { revision } = bookings;
  hosted.onRelease = ({ player }, { reason, detail }) => left.push({ player, reason, detail });
  return () => {
    hosted.onRelease = undefined;
    const messages = room.intake.messages.map(({ player, name, value }) => ({
      player,
      ...toPlainMessage({ type: typeOf(room.blueprint, name), value } as Payload),
    }));
    const ending = lifecycle.heldEnding && { reason: lifecycle.heldEnding.reason, detail: lifecycle.heldEnding.detail };
    const changed = bookings.revision === revision ? undefined : packBookings(hosted);
    return messages.length + left.length > 0 || ending || changed
      ? { messages, left, ending, bookings: changed }
      : undefined;
  };
}

export function applyLateChanges(hosted: HostedRoom, { messages, left, bookings, ending }: LateChanges): void {
  const { room, leases, lifecycle } = hosted;
  for (const { player, ...message } of messages)
    room.intake.push({ kind: 'message', player, name: message.name, value: toPayload(room.blueprint, message).value });
  for (const { player, reason, detail } of left) {
    const seat = room.seats.get(player);
    if (seat) leases.release(seat, new ConnectionError(reason, detail));
  }
  if (bookings) unpackBookings(hosted, bookings);
  if (ending) lifecycle.end(new ConnectionError(ending.reason, ending.detail));
}
