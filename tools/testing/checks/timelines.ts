// A plain, slow model of what an entity is at a time between two ticks. Of the view's code it shares only `blendQuat`.
import { Teleported } from '../../../shared/ecs/definitions/builtins.ts';
import { NO_SLOT } from '../../../shared/ecs/storage/entities.ts';
import type { History } from '../../../shared/ecs/storage/history.ts';
import { emptyRow, type Layout, type Row } from '../../../shared/ecs/storage/layout.ts';
import type { Past } from '../../../shared/ecs/storage/past.ts';
import type { Store } from '../../../shared/ecs/storage/store.ts';
import { codeDistance, isContinuous } from '../../../shared/schema/spec.ts';
import type { Entity } from '../../../shared/schema/types.ts';
import { blendQuat } from '../../../shared/schema/vectors/arcs.ts';
import type { Rows } from './state-judge.ts';

/** A world at some of its ticks: the server's at a client's snapshots, or a client's prediction at each. */
export interface Timeline {
  readonly ticks: readonly number[];
  /** Nothing if the entity does not exist at that tick. */
  rowsAt(tick: number, entity: Entity): Rows | undefined;
}

/** Good for one frame. */
export function predictedTimeline(store: Store, layouts: readonly Layout[]): Timeline {
  const history = store.history as History;
  const pasts = new Map<number, { past: Past; found: Map<Entity, Rows> }>();
  return {
    ticks: history.ticks,
    rowsAt(tick, entity) {
      const { past, found } = pasts.get(tick) ?? { past: history.at(tick), found: new Map() };
      pasts.set(tick, { past, found });
      const slot = store.entities.find(entity);
      if (slot === NO_SLOT || !past.read(store.alive, slot, emptyRow())) return undefined;
      if (!found.has(entity))
        found.set(
          entity,
          layouts.map((layout) => past.read(store.table(layout), slot, emptyRow())),
        );
      return found.get(entity);
    },
  };
}

/** One way to draw a time: between two ticks of a timeline, with all that is not blended from one of them. */
export class Reading {
  readonly timeline: Timeline;
  readonly baseTick: number;
  private readonly layouts: readonly Layout[];
  private readonly fromTick: number;
  private readonly toTick: number;
  private readonly fraction: number;

  /** The ways that there are: none before the timeline's first tick. Past its last, it extrapolates. */
  static all(timeline: Timeline, time: number, layouts: readonly Layout[]): Reading[] {
    const { ticks } = timeline;
    if (!(time >= ticks[0])) return [];
    const later = ticks.findIndex((tick) => tick > time);
    const to = later === -1 ? ticks.length - 1 : later;
    const pair = [ticks[Math.max(0, to - 1)], ticks[to]] as const;
    return (later === -1 ? [pair[1]] : pair).map((base) => new Reading(timeline, layouts, time, pair, base));
  }

  private constructor(
    timeline: Timeline,
    layouts: readonly Layout[],
    time: number,
    [fromTick, toTick]: readonly [number, number],
    baseTick: number,
  ) {
    this.timeline = timeline;
    this.layouts = layouts;
    this.fromTick = fromTick;
    this.toTick = toTick;
    this.baseTick = baseTick;
    this.fraction = fromTick === toTick ? 1 : (time - fromTick) / (toTick - fromTick);
  }

  /** An entity that comes, goes or teleports between the two ticks is not blended: it is read at `baseTick`. */
  for(entity: Entity): Reading {
    const { timeline, layouts, baseTick } = this;
    const [from, to] = [this.fromTick, this.toTick].map((tick) => timeline.rowsAt(tick, entity));
    const teleportIn = (rows: Rows) => firstCode(rows[layouts.indexOf(Teleported.layout)]);
    const isSteady = from && to && teleportIn(from) === teleportIn(to);
    return isSteady ? this : new Reading(timeline, layouts, baseTick, [baseTick, baseTick], baseTick);
  }

  /** The entity's rows, with numbers that are not rounded. Nothing if it does not exist. */
  rowsOf(entity: Entity): readonly (Row | undefined)[] | undefined {
    const { timeline, layouts, baseTick, fromTick, toTick } = this.for(entity);
    const [from, to] = [timeline.rowsAt(fromTick, entity), timeline.rowsAt(toTick, entity)];
    const base = baseTick === toTick ? to : from;
    if (!base || !from || !to || fromTick === toTick) return base;
    return base.map((row, at) => {
      const [start, end, layout] = [from[at], to[at], layouts[at]];
      if (!row || !start || !end || start === end || !layout.traits.interpolate) return row;
      const numbers = layout.scalars.map(({ spec, index }) => {
        const step = codeDistance(spec, codeIn(start, index), codeIn(end, index));
        return isContinuous(spec) && Number.isFinite(step)
          ? codeIn(start, index) + step * this.fraction
          : codeIn(row, index);
      });
      for (const { spec, index } of layout.quats)
        blendQuat(
          spec,
          start.numbers,
          start.numbersAt + index,
          end.numbers,
          end.numbersAt + index,
          this.fraction,
          numbers,
          index,
        );
      return { numbers, numbersAt: 0, objects: row.objects, objectsAt: row.objectsAt };
    });
  }
}

export const codeIn = (row: Row, index: number): number => row.numbers[row.numbersAt + index];
export const firstCode = (row: Row | undefined): number | undefined => row && codeIn(row, 0);
