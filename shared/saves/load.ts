import { MAX_CHANGE_AGE } from '../ecs/storage/clock.ts';
import { NO_SLOT, ROOT, ROOT_SLOT } from '../ecs/storage/entities.ts';
import type { Store } from '../ecs/storage/store.ts';
import type { Table } from '../ecs/storage/table.ts';
import type { Blueprint } from '../game/blueprint.ts';
import type { Seating } from '../replay/roster.ts';
import { checkSync } from '../schema/options.ts';
import { type Stored, show } from '../schema/spec.ts';
import { saveState } from '../sim/save.ts';
import { Simulation } from '../sim/simulation.ts';
import { Converter } from './convert.ts';
import { loadEditBaselines } from './edit-baselines.ts';
import type { EntityHistory } from './entities.ts';
import { readSave, type SaveDocument, SaveError } from './format.ts';
import { addRequired, followRemovals } from './structure.ts';
import type { SavedValues } from './types.ts';

/** A save as this build of the game starts from it. */
export interface LoadedWorld {
  /** For `Authority.state`. */
  readonly state: Uint8Array;
  /** Those who were in the game. Whoever starts it must have them leave. */
  readonly seating: Seating;
  /** What was dropped or rounded. */
  readonly warnings: readonly string[];
}

/** Throws a SaveError that names the cause, if the save is damaged, is another game's, or does not fit this one. */
export function loadWorld(blueprint: Blueprint, bytes: Uint8Array): LoadedWorld {
  const saved = readSave(bytes);
  const { name, tickRate } = blueprint.definition;
  if (saved.game !== name) throw new SaveError(`The save is of the game ${show(saved.game)}, not of "${name}".`);
  const { tick } = saved.world;
  const migrations = blueprint.rules.filter(({ migrate }) => migrate);
  try {
    for (const rules of migrations) {
      const result: unknown = checkSync('migrate', rules.migrate?.(saved.world));
      if (result !== saved.world && Object.hasOwn(Object(result), 'entities'))
        throw new TypeError('It returned a copy. Change the saved world in place.');
    }
  } catch (cause) {
    throw new SaveError("The game's migrate failed.", cause instanceof Error ? cause.message : String(cause), {
      cause,
    });
  }
  if (saved.world.tickRate !== tickRate) {
    throw new SaveError(
      `The save ran at ${saved.world.tickRate} ticks a second and the game runs at ${tickRate}, so its timers would be wrong. Set its tickRate in the game's migrate.`,
    );
  }
  const simulation = new Simulation(blueprint, { seed: 0, startTick: tick });
  const { store } = simulation;
  const converter = new Converter(migrations.length > 0);
  if (migrations.length > 0) followRemovals(saved, store, converter);
  addRequired(saved, store);
  new Loader(store, saved, converter).load();
  loadEditBaselines(simulation, saved.editBaselines);
  const seating = { seats: saved.players, lastPlayer: saved.lastPlayer };
  return { state: saveState(store), seating, warnings: converter.warnings };
}

/** Fills an empty store. No hook runs, and each system goes on seeing as changed just what it had yet to see. */
class Loader {
  private readonly store: Store;
  private readonly saved: SaveDocument;
  private readonly converter: Converter;
  private readonly tables: ReadonlyMap<string, Table>;
  /** For each saved system, its place in this schedule, or -1. */
  private readonly places: readonly number[];

  constructor(store: Store, saved: SaveDocument, converter: Converter) {
    this.store = store;
    this.saved = saved;
    this.converter = converter;
    this.tables = new Map(store.tables.map((table) => [table.layout.name, table]));
    this.places = saved.systems.map(([name]) => store.clock.systemNames.indexOf(name));
  }

  load(): void {
    const { store, saved, places } = this;
    const histories = new Map(saved.histories.map((history) => [history[0], history]));
    store.serial = saved.lastEntity;
    this.loadValues(ROOT_SLOT, saved.world.resources, histories.get(ROOT));
    for (const { id, components } of saved.world.entities) {
      const history = id === undefined ? undefined : histories.get(id);
      if (id !== undefined && (!history || store.slotOf(id) !== NO_SLOT))
        throw new SaveError(`The game's migrate gave an entity the id ${show(id)}. Leave it out of a new one.`);
      this.loadValues(this.create(history), components, history);
    }
    for (const [at, [, lastRun]] of saved.systems.entries())
      if (places[at] !== -1 && lastRun !== null) store.setLastRun(places[at], this.stampOf(lastRun));
    for (const [name, entries] of Object.entries(saved.unread)) this.loadUnread(name, entries);
    for (const [id, tick, age] of saved.despawns)
      store.despawns.set(id, { tick, phase: (this.stampOf(age) - store.clock.stampAt(tick, 0)) >>> 0 });
  }

  private create(history: EntityHistory | undefined): number {
    const { store } = this;
    if (!history) return store.create(store.nextSerial(), store.serial, -1);
    const [id, orderKey, spawningSystem, spawned] = history;
    const slot = store.create(id, orderKey, this.places[spawningSystem] ?? -1);
    store.alive.added[slot] = store.alive.changed[slot] = this.stampOf(spawned);
    return slot;
  }

  private loadValues(slot: number, values: SavedValues, history: EntityHistory | undefined): void {
    const { converter } = this;
    const isResource = slot === ROOT_SLOT;
    for (const [name, value] of Object.entries(values)) {
      const table = this.tables.get(name);
      if (value === undefined) continue;
      if (table?.layout.traits.isResource !== isResource) {
        converter.drop(`the ${isResource ? 'resource' : 'component'} ${name}`);
        continue;
      }
      const row = table.layout.toRow(converter.toStored(table.layout.spec, value, name) as Stored[]);
      const [added, changed] = history && Object.hasOwn(history[4], name) ? history[4][name] : [0, 0];
      table.restore(slot, { ...row, added: this.stampOf(added), changed: this.stampOf(changed) });
    }
  }

  /** A migration cannot reach these, so one that no longer fits does not keep the world from loading. */
  private loadUnread(name: string, entries: SaveDocument['unread'][string]): void {
    const { converter, store } = this;
    const log = store.logs.get(name);
    for (const [age, subject, saved] of entries) {
      try {
        if (!log || (saved === null) !== (log.spec === undefined)) throw new SaveError('No system reads it.');
        const value = log.spec ? converter.toStored(log.spec, saved, name) : 0;
        log.entries.push({ stamp: this.stampOf(age), subject, value });
      } catch (error) {
        if (!(error instanceof SaveError)) throw error;
        converter.note(`Dropped an unread ${name}, which no system can read now`);
      }
    }
    // The systems that sent them may have changed places.
    log?.entries.sort((a, b) => store.clock.age(b.stamp) - store.clock.age(a.stamp));
  }

  /** The same tick and the same system, in this schedule. What a system that has gone did counts as done before all. */
  private stampOf(age: number): number {
    const { clock } = this.store;
    const savedStride = 2 * this.places.length + 1;
    const ticksAgo = Math.ceil(age / savedStride);
    const savedPhase = ticksAgo * savedStride - age;
    const place = savedPhase === 0 ? -1 : this.places[(savedPhase - 1) >> 1];
    const phase = place === -1 ? 0 : 2 * place + 2 - (savedPhase % 2);
    const newAge = age === MAX_CHANGE_AGE ? age : Math.min(ticksAgo * clock.stride - phase, MAX_CHANGE_AGE);
    return (clock.now - newAge) >>> 0;
  }
}
