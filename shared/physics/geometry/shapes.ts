// Makes shapes as plain data. Their sizes are checked where they are used, so that the error can name the entity.
import { checkKeys } from '../../schema/options.ts';
import { show } from '../../schema/spec.ts';
import { toPlain } from '../../schema/stored.ts';
import { shapeField } from '../components.ts';
import type { Dimension } from '../dimension.ts';
import type { Shape, ShapeOptions } from '../types.ts';

const OPTIONS = ['position', 'rotation', 'friction', 'restitution', 'density', 'isSensor', 'groups', 'collidesWith'];

/** Points, or their coordinates one after another, as a model's file has them. */
export type Points<V> = readonly V[] | ArrayLike<number>;

function toArray<T>(what: string, items: ArrayLike<T>): T[] {
  if (Array.isArray(items) || ArrayBuffer.isView(items)) return Array.from(items);
  throw new TypeError(`${what} must be an array, but is ${show(items)}.`);
}

export function defineShapes<V, R>(dimension: Dimension<V, R>) {
  type Options = ShapeOptions<V, R>;
  const { spec } = shapeField(dimension);
  const defaults = toPlain(spec, spec.initial) as Shape<V, R>;
  const make = (kind: Shape<V, R>['kind'], own: Partial<Shape<V, R>>, options: Options = {}): Shape<V, R> => {
    checkKeys(kind, options, OPTIONS);
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    return Object.freeze({ ...defaults, kind, ...own, ...Object.fromEntries(given) });
  };
  const flatten = (kind: string, points: Points<V>) =>
    toArray<V | number>(`The points of a ${kind}`, points).flatMap((point) => {
      if (typeof point !== 'object' || point === null) return point as number;
      const { x, y, z } = dimension.toVec3(point);
      return dimension.count === 2 ? [x, y] : [x, y, z];
    });

  return {
    ball: (radius: number, options?: Options) => make('ball', { radius }, options),
    box: (size: V, options?: Options) => make('box', { size }, options),
    capsule: (radius: number, height: number, options?: Options) => make('capsule', { radius, height }, options),
    hull: (points: Points<V>, options?: Options) => make('hull', { points: flatten('hull', points) }, options),
    mesh: (points: Points<V>, indices: ArrayLike<number>, options?: Options) =>
      make('mesh', { points: flatten('mesh', points), indices: toArray('The indices of a mesh', indices) }, options),
    /** `rows` are along z. In 2D there is one. */
    heightField(rows: readonly ArrayLike<number>[], size: V, options?: Options) {
      const heights = toArray('The heights of a height field', rows).map((row) => toArray('A row of heights', row));
      const columns = heights[0]?.length ?? 0;
      const odd = heights.findIndex((row) => row.length !== columns);
      if (odd !== -1)
        throw new RangeError(
          `Row ${odd} of a height field has ${heights[odd].length} heights, but row 0 has ${columns}.`,
        );
      return make('heightField', { points: heights.flat(), columns, size }, options);
    },
  };
}
