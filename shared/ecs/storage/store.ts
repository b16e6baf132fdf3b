import type { Spec } from '../../schema/spec.ts';
import type { Entity } from '../../schema/types.ts';
import { Clock, NEVER } from './clock.ts';
import { ALIVE, Entities, NO_SLOT, ROOT, ROOT_SLOT } from './entities.ts';
import { History } from './history.ts';
import { Layout, type Row } from './layout.ts';
import { Log } from './log.ts';
import { RULES_VERSION } from './rules.ts';
import { Table } from './table.ts';

/** Its slots are systems, not entities: a row's changed tick is that system's last run. */
const RUNS = new Layout('$Runs', {});
const NO_VALUES = RUNS.toRow();

/** For how many ticks a despawn can be asked about. */
export const DESPAWN_MEMORY_TICKS = 256;

/** When an entity was despawned. */
export interface Despawn {
  readonly tick: number;
  readonly phase: number;
}

/**
 * All the data of one world, with none of its behaviour: nothing here runs a hook or an observer. Rewinding, loading
 * and applying the server's state work at this level, which is why they fire none.
 */
export class Store {
  readonly clock: Clock;
  readonly entities = new Entities();
  readonly alive: Table;
  readonly runs: Table;
  /** Components and resources, in the order of the layouts given. */
  readonly tables: readonly Table[];
  /** By the name of the event, or of the component whose removals it holds. */
  readonly logs = new Map<string, Log>();
  readonly despawns = new Map<number, Despawn>();
  /** The tick in which predicted code first called `despawnedAt`. From then on, snapshots say when each despawn was. */
  despawnsReadFrom: number | undefined = undefined;
  /** Called for an entity that is being despawned, while it still has its components. */
  onDespawn: ((slot: number) => void) | undefined = undefined;
  history: History | undefined = undefined;
  /** The last id, or order key, given out. */
  serial = 0;
  /** Above zero while a system, hook or loop is running, when no row may come or go. */
  locks = 0;
  /** On a client: the entities that it only looks at. Queries that write pass over them. */
  frozen: Table | undefined = undefined;
  /** Lower only in the replay of an older recording. */
  rules = RULES_VERSION;
  /** The loops over queries that are running, outermost first. Each says which slot it is at, or NO_SLOT. */
  readonly loops: { readonly visitedSlot: number }[] = [];

  /** By layout serial. */
  private readonly tableOf: (Table | undefined)[] = [];
  /** Dead slots that history may still refer to, with the tick after which it will not. */
  private readonly graves = new Map<number, number>();
  private forgotAtTick = 0;

  constructor(layouts: readonly Layout[], systemNames: readonly (string | null)[], tick: number, isBlended = false) {
    this.clock = new Clock(systemNames);
    this.clock.tick = tick;
    this.clock.enter(this.clock.stride);
    this.alive = new Table(ALIVE, this.clock, this.entities);
    this.runs = new Table(RUNS, this.clock, this.entities);
    this.tables = layouts.map(
      (layout) => new Table(layout, this.clock, this.entities, !(isBlended && layout.traits.interpolate)),
    );
    for (const table of [this.alive, ...this.tables]) this.tableOf[table.layout.serial] = table;
    this.create(ROOT, 0, -1);
    for (const table of this.tables) {
      if (table.layout.traits.isResource) table.put(ROOT_SLOT, table.layout.toRow());
    }
  }

  find(layout: Layout): Table | undefined {
    return this.tableOf[layout.serial];
  }

  table(layout: Layout): Table {
    return this.tableOf[layout.serial] ?? refuseMissing(layout);
  }

  log(name: string, spec?: Spec): Log {
    let log = this.logs.get(name);
    if (!log) {
      log = new Log(spec, this.clock, (undo) => this.history?.onUndo(undo));
      this.logs.set(name, log);
    }
    return log;
  }

  /** NO_SLOT unless the entity is alive. */
  slotOf(id: number): number {
    const slot = this.entities.find(id);
    return slot !== NO_SLOT && this.alive.has(slot) ? slot : NO_SLOT;
  }

  idOf(slot: number): Entity {
    return this.entities.ids[slot] as Entity;
  }

  nextSerial(): number {
    this.history?.onUndo(() => this.serial--);
    return ++this.serial;
  }

  /** Brings an entity to life with no components. */
  create(id: number, orderKey: number, spawner: number): number {
    const slot = this.entities.claim(id, orderKey);
    const row: Row = { numbers: [spawner], numbersAt: 0, objects: NO_VALUES.objects, objectsAt: 0 };
    this.alive.put(slot, row);
    this.history?.onUndo(() => this.graves.set(slot, this.clock.tick));
    return slot;
  }

  destroy(slot: number): void {
    for (const table of this.tables) table.delete(slot);
    this.alive.delete(slot);
    if (this.history) this.graves.set(slot, this.clock.tick + 1);
    else this.entities.release(slot);
  }

  noteDespawn(id: number): void {
    this.despawns.set(id, { tick: this.clock.tick, phase: this.clock.phase });
    this.history?.onUndo(() => this.despawns.delete(id));
  }

  /** The change tick of a recent despawn. */
  despawnedAt(id: number): number | undefined {
    const despawn = this.despawns.get(id);
    if (!despawn || this.clock.tick - despawn.tick > DESPAWN_MEMORY_TICKS) return undefined;
    return this.clock.stampAt(despawn.tick, despawn.phase);
  }

  lastRunOf(system: number): number {
    return this.runs.has(system) ? this.runs.changed[system] : NEVER;
  }

  setLastRun(system: number, stamp: number): void {
    if (stamp === NEVER) {
      this.runs.delete(system);
    } else {
      this.runs.putBypassing(system, NO_VALUES);
      this.runs.changed[system] = stamp;
    }
  }

  /** Moves to the start of a later tick. */
  beginTick(tick: number): void {
    const isScanDue = this.clock.crossesThreshold(tick);
    // A client's stores skip ticks, so this cannot wait for a multiple.
    if (Math.abs(tick - this.forgotAtTick) >= DESPAWN_MEMORY_TICKS) this.forgetDespawns();
    this.clock.tick = tick;
    this.clock.enter(0);
    if (!isScanDue) return;
    for (const part of [this.alive, this.runs, ...this.tables, ...this.logs.values()]) part.clampStamps();
  }

  endTick(): void {
    const { clock } = this;
    clock.enter(clock.stride);
    for (const log of this.logs.values()) log.prune((system) => this.lastRunOf(system));
    this.history?.mark(clock.tick);
  }

  /** Calls the present state the end of `tick`. */
  setTick(tick: number): void {
    if (tick > this.clock.tick) this.beginTick(tick);
    this.clock.tick = tick;
    this.clock.enter(this.clock.stride);
  }

  keepHistory(): History {
    this.history ??= new History([this.alive, this.runs, ...this.tables], this.clock.tick);
    return this.history;
  }

  rewindTo(tick: number): void {
    this.keepHistory().undoTo(tick);
    this.setTick(tick);
  }

  /** Gives up history before `tick`, and the slots that only it referred to. */
  forgetBefore(tick: number): void {
    const history = this.keepHistory();
    history.forgetBefore(tick);
    for (const [slot, neededUntil] of this.graves) {
      if (!this.alive.has(slot)) {
        if (neededUntil > history.oldestTick) continue;
        this.entities.release(slot);
      }
      this.graves.delete(slot);
    }
  }

  private forgetDespawns(): void {
    this.forgotAtTick = this.clock.tick;
    const horizon = (this.history?.oldestTick ?? this.clock.tick) - DESPAWN_MEMORY_TICKS;
    for (const [id, { tick }] of this.despawns) if (tick < horizon) this.despawns.delete(id);
  }
}

function refuseMissing({ name, traits }: Layout): never {
  if (traits.isObserver) throw new Error(`${name} is not part of this world. Add it to the observers of defineGame.`);
  if (traits.sync === 'server')
    throw new Error(
      `${name} is not part of this world. It is server-only, so no client is sent it; on the server, add it to the game's components.`,
    );
  throw new Error(
    traits.sync === 'client'
      ? `${name} is client-only, so it lives in the view. Use client.view for it, and list it in the game's components.`
      : `${name} is not part of this world. Add it to the components of defineGame.`,
  );
}
