// A replication workload in @colyseus/schema. It is handed each new value ready made, and who sees what; where all
// see everything, it encodes once and all clients share that buffer, with no copy.
import assert from 'node:assert/strict';
import { Decoder, Encoder, StateView, schema, t } from '@colyseus/schema';
import { timeMs, warmMedian } from '../measure.js';
import { FIELDS, SCALE, stepsFor, Workload } from '../workload.js';

const HEADER_BYTES = 8;

const Thing = schema(
  { x: t.uint16(), y: t.uint16(), vx: t.int16(), vy: t.int16(), angle: t.int16(), hp: t.uint8() },
  'Thing',
);

/** For each client, the indices that have come into its view and those that have left it. */
function viewChanges(workload, seenBy) {
  const cellOf = (code) => Math.floor(code / SCALE / workload.radius);
  const cells = new Map();
  for (let index = 0; index < workload.count; index++) {
    const key = cellOf(workload.x[index]) * 1024 + cellOf(workload.y[index]);
    if (!cells.get(key)?.push(index)) cells.set(key, [index]);
  }
  return workload.avatars.map((avatar, client) => {
    const before = seenBy[client];
    for (const index of workload.replaced) before.delete(index);
    const centre = cellOf(workload.x[avatar]) * 1024 + cellOf(workload.y[avatar]);
    const now = new Set();
    for (const offset of [-1025, -1024, -1023, -1, 0, 1, 1023, 1024, 1025]) {
      for (const index of cells.get(centre + offset) ?? []) if (workload.sees(client, index)) now.add(index);
    }
    seenBy[client] = now;
    return {
      entered: [...now].filter((index) => !before.has(index)),
      left: [...before].filter((index) => !now.has(index)),
    };
  });
}

export default function measure({ workload: name, size = 1, isQuick = false }) {
  const workload = new Workload(name, isQuick ? size / 50 : size);
  const { x, y, vx, vy, angle, hp, movers } = workload;
  const hasViews = workload.radius !== undefined;
  Encoder.BUFFER_SIZE = Math.max(64 * workload.count, 1 << 20);
  const State = schema({ things: hasViews ? t.map(Thing).view() : t.map(Thing) }, 'State');
  const state = new State();
  const encoder = new Encoder(state);
  const decoder = new Decoder(new State());
  const views = hasViews ? workload.avatars.map(() => new StateView()) : [];
  const seenBy = views.map(() => new Set());
  const things = [];
  const keys = [];
  let spawned = 0;
  let sentBytes = 0;
  let checkedMessage;

  function spawn(index) {
    const thing = new Thing();
    thing.x = x[index];
    thing.y = y[index];
    thing.vx = vx[index];
    thing.vy = vy[index];
    thing.angle = angle[index];
    thing.hp = hp[index];
    things[index] = thing;
    keys[index] = (spawned++).toString(36);
    state.things.set(keys[index], thing);
  }

  function write() {
    for (const index of workload.turned) {
      const thing = things[index];
      thing.vx = vx[index];
      thing.vy = vy[index];
      thing.angle = angle[index];
    }
    for (const index of movers) {
      const thing = things[index];
      thing.x = x[index];
      thing.y = y[index];
    }
    for (const index of workload.hurt) things[index].hp = hp[index];
    for (const index of workload.replaced) {
      state.things.delete(keys[index]);
      spawn(index);
    }
  }

  function encode(changes) {
    for (const [client, view] of views.entries()) {
      for (const index of changes[client].left) view.remove(things[index]);
      for (const index of changes[client].entered) view.add(things[index]);
    }
    const cursor = { offset: 0 };
    checkedMessage = encoder.encode(cursor);
    const sharedOffset = cursor.offset;
    if (!hasViews) sentBytes += (HEADER_BYTES + checkedMessage.length) * workload.clients;
    for (const [client, view] of views.entries()) {
      cursor.offset = sharedOffset;
      const message = encoder.encodeView(view, sharedOffset, cursor);
      sentBytes += HEADER_BYTES + message.length;
      if (client === 0) checkedMessage = message;
    }
    encoder.discardChanges();
  }

  for (let index = 0; index < workload.count; index++) spawn(index);
  encode(hasViews && viewChanges(workload, seenBy));
  decoder.decode(checkedMessage);
  sentBytes = 0;

  // Decoded at the end, so that the decoder's garbage is not collected in the encoder's time.
  const messages = [];
  const steps = stepsFor(workload, isQuick);
  const ms = warmMedian(steps, () => {
    workload.step();
    const changes = hasViews && viewChanges(workload, seenBy);
    const stepMs = timeMs(() => {
      write();
      encode(changes);
    });
    messages.push(new Uint8Array(checkedMessage));
    return stepMs;
  });

  for (const message of messages) decoder.decode(message);
  const lines = [...decoder.state.things.values()].map((thing) => FIELDS.map((field) => thing[field]).join());
  assert.deepEqual(lines.sort(), workload.expectedBy(0));
  return { ms, bytes: sentBytes / workload.clients / (2 * steps) };
}
