// A real room with no sockets and no timers: a benchmark calls for each tick, and is handed each client's bytes.
import assert from 'node:assert/strict';
import { Confirmed } from '../../dist/client/session/confirmed.js';
import { Room } from '../../dist/server/room/room.js';
import { emptyTally } from '../../dist/server/room/seat.js';
import { WorldReader } from '../../dist/shared/ecs/world/world-reader.js';
import { writeInputs } from '../../dist/shared/protocol/inputs.js';
import { NO_TICK } from '../../dist/shared/protocol/snapshot.js';

export function openRoom({ blueprint }, recorder = undefined) {
  const settings = {
    name: 'bench',
    authority: { seed: 1 },
    maxInputLeadMs: 1000,
    maxBehindMs: 1000,
    tally: emptyTally(),
    recorder,
    expel: (_, error) => assert.fail(error),
  };
  return new Room(blueprint, settings, 0);
}

export const runTick = (room) => room.update(room.dueMs);

/** Runs a tick, and gives the time that one system took, with all that the schedule does for it. */
export function timeSystemMs(room, name) {
  const { simulation } = room;
  simulation.timer ??= () => performance.now();
  simulation.timings.clear();
  runTick(room);
  return simulation.timings.get(name).totalMs;
}

/** A player's end of a room. It counts its bytes and, if it is one that is checked, keeps them to decode. */
export class Receiver {
  isCongested = false;
  bytes = 0;
  #waiting = [];
  /** The last message, until it is given a buffer of its own. As for the peer, that is done outside the server's time. */
  #last = { buffer: new Uint8Array(0), length: 0 };

  constructor(room, isChecked) {
    const { blueprint, simulation } = room;
    this.room = room;
    this.confirmed = isChecked ? new Confirmed(blueprint, simulation.store.clock.systemNames) : undefined;
    this.seat = room.join([], '', false);
    this.seat.attach(this, NO_TICK);
  }

  /** Decodes all that it was sent. Doing that between steps would push the server's data out of the processor's cache. */
  decode() {
    this.#keepLast();
    this.#last.buffer = new Uint8Array(0);
    for (const bytes of this.#waiting.splice(0)) this.confirmed.apply(bytes);
    return new WorldReader(this.confirmed.store);
  }

  knows() {
    return true;
  }

  send(bytes) {
    this.bytes += bytes.length;
    if (!this.confirmed) return true;
    this.#keepLast();
    if (this.#last.buffer.length < bytes.length) this.#last.buffer = new Uint8Array(2 * bytes.length);
    this.#last.buffer.set(bytes);
    this.#last.length = bytes.length;
    return true;
  }

  /** Says which snapshot it has, as a client does. */
  acknowledge() {
    const { room, seat } = this;
    this.#keepLast();
    const batch = { confirmedTick: room.tick, firstTick: room.tick, inputs: [] };
    seat.receiveInputs(writeInputs(batch, room.blueprint.input, false), room.dueMs);
  }

  #keepLast() {
    if (this.#last.length > 0) this.#waiting.push(this.#last.buffer.slice(0, this.#last.length));
    this.#last.length = 0;
  }
}
