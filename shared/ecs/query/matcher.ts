import { Disabled } from '../definitions/builtins.ts';
import { stamped } from '../handles/handle.ts';
import { MAX_CHANGE_AGE, NEVER } from '../storage/clock.ts';
import { NO_SLOT, ROOT_SLOT } from '../storage/entities.ts';
import { SlotList, SlotSet } from '../storage/slots.ts';
import type { Store } from '../storage/store.ts';
import type { Table } from '../storage/table.ts';
import { isChangeTest, leavesOf, type Shape, type Test } from '../types/terms.ts';

/**
 * The slots that one system has yet to look at, for one change filter. They are only candidates: the change ticks
 * decide. So a rewind need not work out which to take back, only return those that it had consumed.
 */
export class Candidates {
  private readonly pending = new SlotSet();
  private readonly consumed = new SlotList();
  private readonly store: Store;
  private readonly tables: Table[];
  /** Those of the first table, when the system last ran. */
  private untrackedWrites = -1;

  constructor(store: Store, test: Test) {
    this.store = store;
    this.tables = leavesOf(test).map((leaf) => {
      const table = store.table(leaf.layout);
      if (leaf.test === 'added') table.watchPresence(this.pending);
      else table.watch(this.pending);
      return table;
    });
  }

  flush(): void {
    for (const table of this.tables) table.flush();
  }

  listInto(list: SlotList): SlotList {
    this.flush();
    return this.pending.listInto(list);
  }

  /** Called when the system has run, whether or not it looked. */
  consume(): void {
    const { store, pending } = this;
    this.flush();
    if (store.history) this.undoWith(pending.listInto(this.consumed));
    pending.clear();
    this.untrackedWrites = this.tables[0].untrackedWrites;
  }

  /** Whether the first table has had only tracked writes since the last run, so that all its candidates have changed. */
  get areCertain(): boolean {
    const { history, clock } = this.store;
    const isTracked = this.untrackedWrites === this.tables[0].untrackedWrites;
    return isTracked && !history && clock.age(clock.lastRun) < MAX_CHANGE_AGE;
  }

  /** For when the system's last run has been moved back. */
  refill(): void {
    for (const table of this.tables) this.pending.addAll(table.present);
  }

  private undoWith({ items, length }: SlotList): void {
    if (length === 0) return;
    const slots = items.slice(0, length);
    this.store.history?.onUndo(() => {
      for (const slot of slots) this.pending.add(slot);
    });
  }
}

/** Keeps the slots that have a row, and a stamp of it that `Clock.isNewer`. */
function keepNewer(list: SlotList, { present, clock }: Table, stamps: Uint32Array): void {
  if (clock.lastRun === NEVER) return present.sift(list, true);
  const { items, length } = list;
  const { words } = present;
  const { now } = clock;
  const lastRunAge = clock.age(clock.lastRun) >>> 0;
  const end = Math.min(stamps.length, words.length << 5);
  let kept = 0;
  for (let index = 0; index < length && items[index] < end; index++) {
    const slot = items[index];
    items[kept] = slot;
    kept += (words[slot >>> 5] >>> slot) & +((now - stamps[slot]) >>> 0 < lastRunAge);
  }
  list.length = kept;
}

const arrivals = new SlotList();

/** Finds the slots that fit a query's terms. */
export class Matcher {
  readonly candidates: Candidates | undefined;
  /** It goes up whenever `matches` may give other slots than the last time. */
  version = 0;
  private readonly store: Store;
  private readonly required: Table[];
  private readonly checks: ((slot: number) => boolean)[];
  /** The same tests and the required tables again, each as a loop that narrows a whole list. */
  private readonly sieves: { table?: Table; sift(list: SlotList): void }[];
  private readonly kept = new SlotList();
  /** The slots that `kept` may be wrong about. None if change ticks decide too, as then no result can be kept. */
  private readonly unsure: SlotSet | undefined = undefined;
  private orderVersion = 0;

  /** Only a system has a last run, so only its queries can keep candidates. Others test every entity. */
  constructor(store: Store, { fetches, tests, includesDisabled }: Shape, isInSystem: boolean) {
    this.store = store;
    const all = [...tests];
    if (store.frozen && fetches.some(({ isMut }) => isMut)) all.push({ test: 'without', layout: store.frozen.layout });
    const namesDisabled = [...fetches, ...tests.flatMap(leavesOf)].some(({ layout }) => layout === Disabled.layout);
    if (store.find(Disabled.layout) && !namesDisabled && !includesDisabled)
      all.push({ test: 'without', layout: Disabled.layout });
    const needed = [
      ...fetches.filter((fetch) => !fetch.isOptional),
      ...all.flatMap((test) => (test.test === 'or' || test.test === 'without' ? [] : [test])),
    ];
    this.required = [...new Set(needed.map(({ layout }) => store.table(layout)))];
    if (this.required.length === 0) this.required.push(store.alive);
    const narrowest = isInSystem ? all.find((test) => leavesOf(test).every(isChangeTest)) : undefined;
    this.candidates = narrowest && new Candidates(store, narrowest);
    this.checks = all.filter(({ test }) => test !== 'with').map((test) => this.compile(test));
    const timed = all.flatMap((test) => (test.test === 'added' || test.test === 'changed' ? [test.layout] : []));
    this.sieves = [
      ...this.required
        .filter(({ layout }) => !timed.includes(layout))
        .map((table) => ({ table, sift: (list: SlotList) => table.present.sift(list, true) })),
      ...all.filter(({ test }) => test !== 'with').map((test) => ({ sift: this.sieve(test, test === narrowest) })),
    ];

    const leaves = all.flatMap(leavesOf);
    if (!leaves.some(isChangeTest)) {
      this.unsure = new SlotSet();
      const deciding = new Set([...this.required, ...leaves.map(({ layout }) => store.table(layout))]);
      for (const table of deciding) table.watchPresence(this.unsure);
    }
  }

  /** The matches in spawn order. `isNested` says that the last result is still being walked. */
  matches(isNested: boolean): SlotList {
    const { unsure, kept } = this;
    if (!unsure) return this.gather(isNested ? new SlotList() : kept);
    const { order, slotCount } = this.store.entities;
    if (this.orderVersion !== order.version) unsure.addList(kept, slotCount);
    this.orderVersion = order.version;
    if (unsure.isEmpty) return kept;
    // Only a client's view lets rows come and go inside a loop.
    if (isNested) return this.gather(new SlotList());
    unsure.sift(kept, false);
    order.merge(kept, this.narrow(unsure.drainInto(arrivals)));
    return kept;
  }

  fits(slot: number): boolean {
    if (slot === NO_SLOT || slot === ROOT_SLOT) return false;
    return this.required.every((table) => table.has(slot)) && this.checks.every((check) => check(slot));
  }

  private gather(list: SlotList): SlotList {
    const { required, candidates } = this;
    if (candidates) return this.narrow(candidates.listInto(list));
    const source = required.reduce((smallest, table) => (table.size < smallest.size ? table : smallest));
    return this.narrow(source.present.listInto(list), source);
  }

  /** Turns rising slots into the matches among them, in spawn order. All of them have a row of `source`. */
  private narrow(list: SlotList, source?: Table): SlotList {
    this.version++;
    const { items } = list;
    if (list.length > 0 && items[0] === ROOT_SLOT) items.copyWithin(0, 1, list.length--);
    for (const { table, sift } of this.sieves) if (!table || table !== source) sift(list);
    this.store.entities.order.sort(list);
    return list;
  }

  private sieve(test: Test, hasCandidates: boolean): (list: SlotList) => void {
    if (test.test === 'or') {
      const check = this.compile(test);
      return (list) => {
        const { items, length } = list;
        list.length = 0;
        for (let index = 0; index < length; index++) if (check(items[index])) items[list.length++] = items[index];
      };
    }
    const table = this.store.table(test.layout);
    if (!isChangeTest(test)) return (list) => table.present.sift(list, test.test === 'with');
    if (test.test === 'added') return (list) => keepNewer(list, table, table.added);
    // In a large world, each stamp that need not be read is a cache miss saved.
    return (list) =>
      hasCandidates && this.candidates?.areCertain
        ? table.present.sift(list, true)
        : keepNewer(list, table, table.changed);
  }

  private compile(test: Test): (slot: number) => boolean {
    if (test.test === 'or') {
      const branches = test.branches.map((branch) => this.compile(branch));
      return (slot) => branches.some((branch) => branch(slot));
    }
    const table = this.store.table(test.layout);
    const { clock } = table;
    if (test.test === 'with') return (slot) => table.has(slot);
    if (test.test === 'without') return (slot) => !table.has(slot);
    stamped(table);
    if (test.test === 'added') return (slot) => table.has(slot) && clock.isNewer(table.added[slot]);
    return (slot) => table.has(slot) && clock.isNewer(table.changed[slot]);
  }
}
