import { MAX_FIELDS } from '../../shared/ecs/component.ts';
import { emptyRow, type Layout, type Row } from '../../shared/ecs/layout.ts';
import { codeDistance, isContinuous, type ScalarSpec } from '../../shared/schema/spec.ts';
import type { Entity } from '../../shared/schema/types.ts';

/** After the smoothing time, e^-3 of an error is left: 5%. After three times as long, nothing is. */
const RATE = 3;
const LIFE = 3;

const numbers = new Float64Array(MAX_FIELDS);
const drawn = emptyRow();
drawn.numbers = numbers;

interface Fading {
  ageMs: number;
  readonly durationMs: number;
  readonly offsets: Map<Layout, number[]>;
}

/** Keeps a number within its field's range, as the field's setter would, but without rounding. */
function confine(spec: ScalarSpec, code: number): number {
  if (spec.kind === 'angle') return codeDistance(spec, 0, code);
  return Math.max(spec.min, Math.min(spec.max, code));
}

/** Hides corrections behind offsets that fade. They are added for drawing only, and never reach a simulation. */
export class Smoothing {
  private readonly durationMs: number;
  private readonly fading = new Map<Entity, Fading>();

  constructor(durationMs: number) {
    this.durationMs = durationMs;
  }

  /** Notes that what was drawn as `shown` should have been `actual`. The offset takes at least `waitMs` to fall to a third. */
  absorb(entity: Entity, layout: Layout, shown: Row, actual: Row, waitMs: number): void {
    if (this.durationMs === 0) return;
    const old = this.fading.get(entity)?.offsets.get(layout);
    const offsets = layout.scalars.map(({ spec, index }) => {
      const offset = codeDistance(
        spec,
        actual.numbers[actual.numbersAt + index],
        shown.numbers[shown.numbersAt + index],
      );
      return isContinuous(spec) && Number.isFinite(offset) ? offset : 0;
    });
    if (offsets.every((offset, index) => Math.abs(offset - (old?.[index] ?? 0)) < 1e-9)) return;
    this.fading.set(entity, {
      ageMs: 0,
      durationMs: Math.max(this.durationMs, RATE * waitMs),
      offsets: (this.fading.get(entity)?.offsets ?? new Map()).set(layout, offsets),
    });
  }

  drop(entity: Entity): void {
    this.fading.delete(entity);
  }

  entities(): Iterable<Entity> {
    return this.fading.keys();
  }

  fade(entity: Entity, elapsedMs: number): void {
    const fading = this.fading.get(entity);
    if (!fading) return;
    fading.ageMs += elapsedMs;
    if (fading.ageMs > LIFE * fading.durationMs) this.fading.delete(entity);
    const kept = Math.exp((-RATE * elapsedMs) / fading.durationMs);
    for (const offsets of fading.offsets.values())
      for (let index = 0; index < offsets.length; index++) offsets[index] *= kept;
  }

  /** A row as it should be drawn, until the next call. */
  apply(entity: Entity, layout: Layout, row: Row): Row {
    const offsets = this.fading.get(entity)?.offsets.get(layout);
    for (const { spec, index } of layout.scalars)
      numbers[index] = confine(spec, row.numbers[row.numbersAt + index] + (offsets === undefined ? 0 : offsets[index]));
    drawn.objects = row.objects;
    drawn.objectsAt = row.objectsAt;
    return drawn;
  }
}
