import { NEVER } from '../ecs/clock.ts';
import { ROOT } from '../ecs/entities.ts';
import { emptyRow } from '../ecs/layout.ts';
import type { Seating } from '../replay/roster.ts';
import { toPlain } from '../schema/stored.ts';
import type { Entity } from '../schema/types.ts';
import { idsInOrder } from '../sim/difference.ts';
import type { Simulation } from '../sim/simulation.ts';
import { saveEditBaselines } from './edit-baselines.ts';
import { type EntityHistory, type SaveDocument, writeSave } from './format.ts';
import type { SavedValues, SavedWorld } from './types.ts';

/** A world between two ticks, as a save. `seating` is who the game has been told of. */
export function saveWorld(simulation: Simulation, { seats, lastPlayer }: Seating): Uint8Array {
  const { store, blueprint } = simulation;
  const { clock, alive } = store;
  if (clock.phase !== clock.stride)
    throw new Error(`The world cannot be saved: it is half way through tick ${clock.tick}, which is running or threw.`);
  const { name, version, tickRate } = blueprint.definition;
  const world: SavedWorld = { version, tick: clock.tick, tickRate, resources: {}, entities: [] };
  const histories: EntityHistory[] = [];
  const tables = store.tables.filter(({ layout }) => !layout.traits.isHidden);
  const scratch = emptyRow();
  for (const id of idsInOrder(store)) {
    const slot = store.slotOf(id);
    const components: SavedValues = id === ROOT ? world.resources : {};
    const ages: EntityHistory[4] = {};
    for (const table of tables) {
      const { layout } = table;
      const row = table.read(slot, scratch);
      if (!row) continue;
      components[layout.name] = toPlain(layout.spec, layout.toStruct(row)) as SavedValues[string];
      ages[layout.name] = [clock.age(row.added), clock.age(row.changed)];
    }
    if (id !== ROOT) world.entities.push({ id: id as Entity, components });
    histories.push([id, store.entities.order.keys[slot], alive.numbers[slot], clock.age(alive.added[slot]), ages]);
  }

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
  return writeSave({
    game: name,
    world,
    lastEntity: store.serial,
    lastPlayer,
    players,
    systems,
    histories,
    unread,
    despawns,
    editBaselines: saveEditBaselines(simulation),
  });
}
