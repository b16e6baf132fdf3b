// What the panels say about a world, apart from how they show it.
import { BUILTINS, Name } from '../../../shared/ecs/definitions/builtins.ts';
import { MAX_CHANGE_AGE } from '../../../shared/ecs/storage/clock.ts';
import { ROOT_SLOT } from '../../../shared/ecs/storage/entities.ts';
import type { Store } from '../../../shared/ecs/storage/store.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import { showId } from '../../../shared/schema/ids.ts';
import type { Simulation } from '../../../shared/sim/simulation.ts';
import type { Session } from './session.ts';

export const shownTables = ({ tables }: Store): Table[] => tables.filter(({ layout }) => !layout.traits.isHidden);

export const shortId = (id: number): string => `#${showId(id)}`;

/** Its `Name`, or its player, or else its rarest component, which says most about what it is. */
export function labelOf({ store, blueprint, ownership }: Simulation, slot: number): string {
  if (slot === ROOT_SLOT) return 'Resources';
  const names = store.table(Name.layout);
  if (names.has(slot) && names.objects[slot]) return names.objects[slot] as string;
  const owner = ownership.ownerOf(slot);
  if (owner && blueprint.input && store.table(blueprint.input).has(slot)) return `Player ${owner}`;
  const own = shownTables(store).filter(
    (table) => table.has(slot) && !BUILTINS.some(({ layout }) => layout === table.layout),
  );
  return own.sort((a, b) => a.size - b.size)[0]?.layout.name ?? 'Entity';
}

/** The tick and the system that a change tick stands for. */
export function originOf({ clock }: Store, stamp: number): { tick: number | undefined; system: string | undefined } {
  const age = clock.age(stamp);
  // What `setup` wrote has the first stamp of the tick to come.
  const tick = Math.min(clock.tick, clock.tick + Math.floor((clock.phase - age) / clock.stride));
  return {
    tick: age === MAX_CHANGE_AGE ? undefined : tick,
    system: clock.systemNames[clock.systemAt(stamp)] ?? undefined,
  };
}

type RowState = 'added' | 'changed' | 'removed' | '';

/** What the tick on show has done to one component of one entity. */
export function stateOf({ before, playback }: Session, table: Table, slot: number): RowState {
  const { clock } = table;
  const had = before.had(table, slot);
  if (!table.has(slot)) return had ? 'removed' : '';
  if (!had) return 'added';
  const isInTick = clock.isNewer(table.changed[slot], clock.stampAt(clock.tick, -1));
  return isInTick && clock.tick > playback.recording.info.firstTick ? 'changed' : '';
}

export interface Tally {
  readonly changedSlots: ReadonlySet<number>;
  readonly byComponent: ReadonlyMap<string, number>;
  /** A value counts for the last system that wrote it. */
  readonly bySystem: ReadonlyMap<string | undefined, number>;
}

export function tally(session: Session, slots: readonly number[]): Tally {
  const { store } = session.playback.simulation;
  const changedSlots = new Set<number>();
  const [byComponent, bySystem] = [new Map<string, number>(), new Map<string | undefined, number>()];
  const count = <K>(counts: Map<K, number>, key: K) => counts.set(key, (counts.get(key) ?? 0) + 1);
  for (const table of shownTables(store)) {
    for (const slot of slots) {
      const state = stateOf(session, table, slot);
      if (state === '') continue;
      changedSlots.add(slot);
      count(byComponent, table.layout.name);
      if (state !== 'removed') count(bySystem, originOf(store, table.changed[slot]).system);
    }
  }
  return { changedSlots, byComponent, bySystem };
}
