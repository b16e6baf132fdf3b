// A recording as rows, for other tools.
import { ROOT } from '../../shared/ecs/storage/entities.ts';
import { emptyRow } from '../../shared/ecs/storage/layout.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { PlayerId } from '../../shared/ecs/types/world.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Playback } from '../../shared/replay/playback.ts';
import type { Spec, Stored, StructSpec } from '../../shared/schema/spec.ts';
import { toPlain } from '../../shared/schema/stored.ts';
import { idsInOrder } from '../../shared/sim/difference.ts';
import type { Frame } from '../../shared/sim/frame.ts';
import type { OnProgress } from './progress.ts';

export const CONTENTS = ['inputs', 'events', 'state'] as const;
export type Content = (typeof CONTENTS)[number];

export interface Row {
  readonly tick: number;
  readonly type: 'input' | 'join' | 'leave' | 'message' | 'state';
  readonly player?: PlayerId;
  readonly userId?: string;
  /** Null for a resource. */
  readonly entity?: number | null;
  /** Of the input component, the message or the component; `joinOptions` for a join. */
  readonly name?: string;
  readonly values?: Readonly<Record<string, unknown>>;
  readonly lateBy?: number;
  readonly viewLag?: number;
}

export interface Selection {
  readonly include: readonly Content[];
  readonly from: number;
  readonly to: number;
  /** Ticks between two listings of the state. */
  readonly every: number;
}

const valuesOf = (spec: Spec, value: Stored) => toPlain(spec, value) as Record<string, unknown>;

/** The schemas that the rows' values can have, by name. */
export function schemasOf(blueprint: Blueprint, include: readonly Content[]): Map<string, StructSpec> {
  const { input, joinOptions, signals, simulated } = blueprint;
  const named = {
    inputs: input ? [input] : [],
    events: [{ name: 'joinOptions', spec: joinOptions }, ...signals.filter(({ kind }) => kind === 'message')],
    state: simulated.filter(({ traits }) => !traits.isHidden),
  };
  return new Map(include.flatMap((content) => named[content].map(({ name, spec }) => [name, spec] as const)));
}

/** The rows of each tick in turn. The game is run only if the state is asked for. */
export async function* exportRows(
  playback: Playback,
  selection: Selection,
  onProgress?: OnProgress,
): AsyncGenerator<Row[]> {
  const { recording, fit } = playback;
  const { include, from, to, every } = selection;
  const isStateDue = (tick: number) => include.includes('state') && (tick - from) % every === 0;
  const stateAt = async (tick: number) => {
    if (tick === from) await playback.seek(tick);
    while (playback.tick < tick) await playback.step();
    if (playback.divergedAt === undefined) return stateRows(playback.simulation.store);
    throw new Error(
      `The game differs from the recording at tick ${playback.divergedAt}, so its state would be untrue.`,
    );
  };
  if (from === recording.info.firstTick && isStateDue(from)) yield await stateAt(from);
  for await (const entry of recording.entries(await recording.landmarkFor(from - 1))) {
    const { tick } = entry;
    if (tick > to) break;
    if (entry.kind !== 'tick' || tick < from) continue;
    const frame = fit.toFrame(entry, tick);
    yield [
      ...(include.includes('events') ? eventRows(fit.blueprint, frame, tick) : []),
      ...(include.includes('inputs') ? inputRows(fit.blueprint, frame, tick) : []),
      ...(isStateDue(tick) ? await stateAt(tick) : []),
    ];
    onProgress?.(tick - from, to - from);
  }
}

export function eventRows({ joinOptions, signals }: Blueprint, { happenings }: Frame, tick: number): Row[] {
  return happenings.map((happening): Row => {
    const row = { tick, type: happening.kind, player: happening.player };
    if (happening.kind === 'leave') return row;
    if (happening.kind === 'join')
      return {
        ...row,
        userId: happening.userId,
        name: 'joinOptions',
        values: valuesOf(joinOptions, happening.options),
      };
    const spec = signals.find(({ name }) => name === happening.name)?.spec as Spec;
    return { ...row, name: happening.name, values: valuesOf(spec, happening.value) };
  });
}

export function inputRows({ input }: Blueprint, { inputs }: Frame, tick: number): Row[] {
  if (!input) return [];
  return [...inputs].map(([player, { codes, lateBy, viewLag }]) => {
    return { tick, type: 'input', player, name: input.name, values: input.toPlain(codes), lateBy, viewLag };
  });
}

function stateRows(store: Store): Row[] {
  const { tick } = store.clock;
  const scratch = emptyRow();
  return idsInOrder(store).flatMap((id) =>
    store.tables.flatMap((table): Row[] => {
      const { name, spec, traits } = table.layout;
      const row = traits.isHidden ? undefined : table.read(store.slotOf(id), scratch);
      const values = row && valuesOf(spec, table.layout.toStruct(row));
      return values ? [{ tick, type: 'state', entity: id === ROOT ? null : id, name, values }] : [];
    }),
  );
}
