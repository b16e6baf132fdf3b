import { ALIVE, NO_SLOT, ROOT, ROOT_SLOT } from '../../shared/ecs/storage/entities.ts';
import type { SlotSet } from '../../shared/ecs/storage/slots.ts';
import { Store } from '../../shared/ecs/storage/store.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { BitReader, DecodeError } from '../../shared/protocol/bits.ts';
import { RowReader } from '../../shared/protocol/rows.ts';
import {
  type Header,
  NO_TICK,
  readArrival,
  readHeader,
  readLastRun,
  readPosts,
  readRemovals,
  readSlots,
  readWaits,
} from '../../shared/protocol/snapshot.ts';
import type { Entity } from '../../shared/schema/types.ts';
import { Ownership } from '../../shared/sim/ownership.ts';
import { markUnsentTicks, type Post } from '../../shared/sim/simulation.ts';
import { ConfirmedMemory } from './memory.ts';

const TWO_SLOTS = 'A snapshot puts one entity in two slots.';

/** What snapshots have said since a prediction last looked. */
export class News {
  /** The entities that arrived, died or left the view. */
  readonly cameOrWent = new Set<Entity>();
  /** Those of them that arrived, and so were sent whole. */
  readonly arrived = new Set<Entity>();
  private readonly tables: readonly Table[];
  private readonly written: readonly SlotSet[];

  constructor({ tables }: Store) {
    this.tables = tables;
    this.written = tables.map((table) => table.watch());
  }

  /** The slots whose rows were sent or removed, in the table of some index. */
  writtenIn(index: number): SlotSet {
    this.tables[index].flush();
    return this.written[index];
  }

  clear(): void {
    for (let index = 0; index < this.tables.length; index++) this.writtenIn(index).clear();
    this.cameOrWent.clear();
    this.arrived.clear();
  }
}

/** The server's state as of the last snapshot. Nothing but snapshots writes to it. */
export class Confirmed {
  readonly store: Store;
  readonly ownership: Ownership;
  readonly memory: ConfirmedMemory;
  tick = NO_TICK;
  /** Set it to have it filled. */
  news: News | undefined = undefined;
  /** Called for each entity that dies, as against leaving the view. */
  onDespawn: ((entity: Entity) => void) | undefined = undefined;
  /** Called for each entity whose news a byte budget has held back, with the snapshots since its last. */
  onWait: ((entity: Entity, snapshots: number) => void) | undefined = undefined;

  private readonly blueprint: Blueprint;
  private readonly codecs: readonly RowReader[];
  /** The server's slots, to ours. */
  private slots = new Map<number, number>();

  constructor(blueprint: Blueprint, systemNames: readonly (string | null)[]) {
    const store = new Store(blueprint.replicated, systemNames, 0);
    markUnsentTicks(blueprint, store);
    this.blueprint = blueprint;
    this.store = store;
    this.ownership = new Ownership(blueprint, (layout) => store.table(layout));
    this.memory = new ConfirmedMemory(blueprint, store);
    this.codecs = store.tables.map((table) => new RowReader(table, blueprint.watched.has(table.layout)));
    // A removal is kept until the predicted systems that read it have run on the server.
    for (const { system, isPredicted, uses } of blueprint.schedule) {
      const read = isPredicted ? uses.flatMap(({ removals = [] }) => removals) : [];
      for (const { name } of read) store.log(name).readers.push(systemNames.indexOf(system.name));
    }
  }

  /** Throws a DecodeError for bad bytes, after which the state is of no use. */
  apply(bytes: Uint8Array): { header: Header; posts: Post[] } {
    const { store, blueprint, codecs } = this;
    const input = new BitReader(bytes);
    const header = readHeader(input, this.tick);
    const isWhole = header.baseline === NO_TICK;
    const isBreak = this.tick === NO_TICK || header.tick <= this.tick;
    const old = this.slots;
    if (isWhole) this.slots = new Map();
    store.setTick(header.tick);

    readSlots(input, (remote) => this.remove(remote, input.bit()));
    readSlots(input, (remote) => this.arrive(input, remote, isWhole));
    if (isWhole) this.dropAllBut(old);
    for (const codec of codecs.slice(0, blueprint.publicCount)) this.readRows(input, codec);
    input.align();
    for (const codec of codecs.slice(blueprint.publicCount)) this.readRows(input, codec);
    this.readSystems(input, isWhole);
    const posts = readPosts(input, blueprint.signals, header.tick);
    this.memory.read(input, (remote) => this.localSlot(remote));
    readWaits(input, (remote, snapshots) => this.onWait?.(store.idOf(this.localSlot(remote)), snapshots));
    input.end();
    if (store.tables.some((table) => table.layout.traits.isResource && !table.has(ROOT_SLOT))) {
      throw new DecodeError('A snapshot leaves out a resource.');
    }

    store.endTick();
    if (isBreak) store.history?.restart(header.tick);
    this.tick = header.tick;
    return { header, posts };
  }

  /** A client that catches up is told of deaths in slots that it may never have heard of. */
  private remove(remote: number, isDespawn: boolean): void {
    const slot = this.slots.get(remote);
    if (slot === undefined) return;
    if (slot === ROOT_SLOT) throw new DecodeError('A snapshot removes the resources.');
    const entity = this.store.idOf(slot);
    this.slots.delete(remote);
    this.destroy(slot);
    if (!isDespawn) return;
    this.store.noteDespawn(entity);
    this.onDespawn?.(entity);
  }

  private destroy(slot: number): void {
    this.news?.cameOrWent.add(this.store.idOf(slot));
    this.memory.forget(slot);
    this.store.destroy(slot);
  }

  private arrive(input: BitReader, remote: number, isWhole: boolean): void {
    const { store, slots } = this;
    const { id, orderKey, spawner, spawnedAt } = readArrival(input, store.clock, this.blueprint.watched.has(ALIVE));
    const held = slots.get(remote);
    if (held !== undefined && store.idOf(held) !== id)
      throw new DecodeError('A snapshot puts two entities in one slot.');
    if ((id === ROOT) !== (remote === ROOT_SLOT)) throw new DecodeError('A snapshot moves the resources.');
    const isKnown = store.slotOf(id) !== NO_SLOT;
    if (isKnown && !isWhole && held === undefined) throw new DecodeError(TWO_SLOTS);
    const slot = store.create(id, orderKey, spawner);
    store.alive.added[slot] = store.alive.changed[slot] = spawnedAt;
    if (isKnown) for (const table of store.tables) table.delete(slot);
    if (isKnown) this.memory.forget(slot);
    store.despawns.delete(id);
    slots.set(remote, slot);
    this.news?.cameOrWent.add(id);
    this.news?.arrived.add(id);
  }

  private dropAllBut(old: ReadonlyMap<number, number>): void {
    const kept = new Set(this.slots.values());
    if (kept.size < this.slots.size) throw new DecodeError(TWO_SLOTS);
    for (const slot of new Set(old.values())) if (slot !== ROOT_SLOT && !kept.has(slot)) this.destroy(slot);
  }

  /** The overlay counts a component's bits by wrapping this. */
  readRows(input: BitReader, codec: RowReader): void {
    readSlots(input, (remote) => codec.readDelta(input, this.localSlot(remote)));
    readSlots(input, (remote) => {
      const slot = this.localSlot(remote);
      if ((slot === ROOT_SLOT) !== codec.table.layout.traits.isResource)
        throw new DecodeError('A snapshot mixes up components and resources.');
      if (input.bit()) codec.readWhole(input, slot);
      else codec.table.delete(slot);
    });
  }

  private localSlot(remote: number): number {
    const slot = this.slots.get(remote);
    if (slot === undefined || !this.store.alive.has(slot))
      throw new DecodeError('A snapshot speaks of an entity that this client does not have.');
    return slot;
  }

  /** A system with no condition ran in the snapshot's own tick. The last run of any other is sent, if it matters. */
  private readSystems(input: BitReader, isWhole: boolean): void {
    const { store, blueprint } = this;
    const { clock } = store;
    const sent = new Map(blueprint.irregular.map((name) => [name, readLastRun(input, clock)]));
    for (const [system, name] of clock.systemNames.entries()) {
      if (name !== null) store.setLastRun(system, sent.get(name) ?? clock.stampAt(clock.tick, 2 * system + 1));
    }
    for (const { name } of blueprint.removals) {
      const log = store.log(name);
      log.entries = (isWhole ? [] : log.entries).concat(readRemovals(input, clock));
    }
  }
}
