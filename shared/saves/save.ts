import { NEVER } from '../ecs/storage/clock.ts';
import { BitWriter } from '../protocol/bits.ts';
import type { Seating } from '../replay/roster.ts';
import { toPlain } from '../schema/stored.ts';
import type { Simulation } from '../sim/simulation.ts';
import { saveEditBaselines } from './edit-baselines.ts';
import { writeEntities } from './entities.ts';
import { type SaveDocument, writeSave } from './format.ts';
import { requirementsOf } from './structure.ts';

/** A world between two ticks, as a save. `seating` is who the game has been told of. */
export function saveWorld(simulation: Simulation, { seats, lastPlayer }: Seating): Uint8Array {
  const { store, blueprint } = simulation;
  const { clock } = store;
  if (clock.phase !== clock.stride)
    throw new Error(`The world cannot be saved: it is half way through tick ${clock.tick}, which is running or threw.`);
  const { name, version, tickRate } = blueprint.definition;
  const bits = new BitWriter();
  const entities = writeEntities(bits, store);

  const unread: SaveDocument['unread'] = {};
  for (const [subject, { entries, spec }] of store.logs) {
    if (entries.length === 0) continue;
    unread[subject] = entries.map((it) => [clock.age(it.stamp), it.subject, spec ? toPlain(spec, it.value) : null]);
  }
  const systems = clock.systemNames.map((system, at): SaveDocument['systems'][number] => {
    const lastRun = store.lastRunOf(at);
    return [system ?? '', lastRun === NEVER ? null : clock.age(lastRun)];
  });
  const despawns = [...store.despawns].flatMap(([id, { tick }]): SaveDocument['despawns'] => {
    const stamp = store.despawnedAt(id);
    return stamp === undefined ? [] : [[id, tick, clock.age(stamp)]];
  });
  const players = seats.map(({ id, userId }) => ({ id, userId }));
  return writeSave(
    {
      game: name,
      world: { version, tick: clock.tick, tickRate },
      lastEntity: store.serial,
      lastPlayer,
      players,
      systems,
      entities,
      requires: requirementsOf(store),
      unread,
      despawns,
      editBaselines: saveEditBaselines(simulation),
    },
    bits.view(),
  );
}
