import { structSpec } from '../../schema/field.ts';
import {
  isScalar,
  isVector,
  type ScalarSpec,
  type Spec,
  type Stored,
  type StructSpec,
  type VectorSpec,
} from '../../schema/spec.ts';
import { toPlain } from '../../schema/stored.ts';
import type { Fields } from '../../schema/types.ts';

/** Who has a component: every client that sees the entity, its owner alone, only the server, or only a client's view. */
export type Sync = 'all' | 'owner' | 'server' | 'client';

export type Lifecycle = 'add' | 'insert' | 'remove';

/** A game's function. Storage only keeps it: the layers above know what it takes. */
type Callback = (...args: never[]) => unknown;

/** What becomes of a relation when its target is despawned. */
type DespawnRule = 'remove' | 'despawn' | 'keep';

export interface Column<S extends Spec = Spec> {
  readonly name: string;
  readonly spec: S;
  /** Its place among the row's numbers if it is a scalar, that of its first part if it is a vector, or else among the row's objects. */
  readonly index: number;
}

export interface Traits {
  readonly isResource: boolean;
  readonly sync: Sync;
  readonly interpolate: boolean;
  readonly sendChangeTicks: boolean;
  /** Bookkeeping of the engine's own, which clones, checksums and inspectors pass over. */
  readonly isHidden: boolean;
  /** The tag that attaches an observer to an entity. */
  readonly isObserver: boolean;
}

/** Where one row's values are. It points into a table, a journal or a value that is waiting to be inserted. */
export interface Row {
  numbers: ArrayLike<number>;
  numbersAt: number;
  objects: readonly Stored[];
  objectsAt: number;
}

export interface StampedRow extends Row {
  added: number;
  changed: number;
}

const NO_NUMBERS = new Float64Array(0);
const NO_OBJECTS: readonly Stored[] = [];

export const emptyRow = (): StampedRow => ({
  numbers: NO_NUMBERS,
  numbersAt: 0,
  objects: NO_OBJECTS,
  objectsAt: 0,
  added: 0,
  changed: 0,
});

let layoutCount = 0;

/** A component or resource as the engine sees it: how its fields map to a row. It holds no world's data. */
export class Layout {
  /** Unique in this process only. */
  readonly serial = layoutCount++;
  readonly name: string;
  readonly spec: StructSpec;
  readonly traits: Traits;
  readonly columns: readonly Column[];
  /** The row's numbers. A vector's parts are among them, with names such as `velocity.x`. */
  readonly scalars: Column<ScalarSpec>[] = [];
  /** The rotations. Their parts count as whole numbers, which nothing blends one by one. */
  readonly quats: readonly Column<VectorSpec>[];
  readonly objects: Column[] = [];
  /** Whether the code of every scalar is a 32-bit integer. */
  readonly isIntegral: boolean;
  /** Set once a world has stored one, after which its hooks are fixed. */
  isUsed = false;
  /** Whether it is a resource made by `states`. */
  isState = false;
  /** For the component that `ridesOn` makes: the one that holds places. */
  carries: Layout | undefined = undefined;
  /** For a relation, whose first number is its target. */
  onTargetDespawn: DespawnRule | undefined = undefined;
  /** Whether a write to its one field goes through `Table.vet`. */
  isVetted = false;
  /** All that an entity gets with it, directly or not, with the defaults that count. */
  required: readonly { readonly kind: 'value'; readonly layout: Layout; readonly row: Row }[] = [];
  /** Where delayed commands for it wait, once `delayed` has been called with it. */
  delays: Layout | undefined = undefined;
  readonly hooks: { [Name in Lifecycle]?: Callback } = {};
  cloneHandler: 'default' | 'ignore' | Callback = 'default';
  /** Kept here for `handlesOf`, which is too hot for a look-up. */
  handles: object | undefined = undefined;

  constructor(name: string, fields: Fields, traits: Partial<Traits> = {}) {
    this.name = name;
    this.spec = structSpec(name, fields);
    this.traits = {
      isResource: false,
      sync: 'all',
      interpolate: false,
      sendChangeTicks: false,
      isHidden: false,
      isObserver: false,
      ...traits,
    };
    this.columns = this.spec.specs.map((spec, position) => {
      const group: Column[] = isScalar(spec) || isVector(spec) ? this.scalars : this.objects;
      const column = { name: this.spec.names[position], spec, index: group.length };
      group.push(...(isVector(spec) ? partsOf({ ...column, spec }) : [column]));
      return column;
    });
    this.quats = this.columns.filter((column): column is Column<VectorSpec> => column.spec.kind === 'quat');
    this.isIntegral = this.scalars.every(({ spec }) => spec.bits > 0 && spec.max <= 0x7fff_ffff);
  }

  column(name: string): Column {
    const column = this.columns.find((candidate) => candidate.name === name);
    if (column) return column;
    throw new TypeError(`${this.name} has no field "${name}". It has: ${this.spec.names.join(', ') || 'none'}.`);
  }

  /** The number that says where an entity is along `x`, `y` or `z`: a field of that name, or else a part of the first vector. */
  axis(name: string): Column<ScalarSpec> | undefined {
    const vector = this.spec.names.includes('x')
      ? undefined
      : this.columns.find(({ spec }) => spec.kind === 'vec2' || spec.kind === 'vec3');
    const wanted = vector ? `${vector.name}.${name}` : name;
    return this.scalars.find((column) => column.name === wanted && typeof column.spec.decode(0) === 'number');
  }

  /** A row from stored values in field order. */
  toRow(struct: readonly Stored[] = this.spec.initial as Stored[]): Row {
    if (this.objects.length === 0 && this.scalars.length === struct.length)
      return { numbers: struct as number[], numbersAt: 0, objects: NO_OBJECTS, objectsAt: 0 };
    const numbers: number[] = [];
    const objects: Stored[] = [];
    for (let at = 0; at < struct.length; at++) {
      const value = struct[at];
      if (typeof value === 'number') numbers.push(value);
      else if (isVector(this.columns[at].spec)) numbers.push(...(value as number[]));
      else objects.push(value);
    }
    return { numbers, numbersAt: 0, objects, objectsAt: 0 };
  }

  /** The value of a component that has only numbers, as an input has. */
  toPlain(numbers: ArrayLike<number>): Record<string, unknown> {
    const struct = this.toStruct({ numbers, numbersAt: 0, objects: NO_OBJECTS, objectsAt: 0 });
    return toPlain(this.spec, struct) as Record<string, unknown>;
  }

  toStruct(row: Row): Stored[] {
    return this.columns.map((column) => valueIn(row, column));
  }
}

const partsOf = ({ name, spec, index }: Column<VectorSpec>): Column<ScalarSpec>[] =>
  spec.parts.map((part, at) => ({
    name: `${name}.${spec.names[at]}`,
    spec: { ...part, initial: (spec.initial as number[])[at] },
    index: index + at,
  }));

export function valueIn(row: Row, { spec, index }: Column): Stored {
  if (isScalar(spec)) return row.numbers[row.numbersAt + index];
  if (isVector(spec)) return spec.parts.map((_, at) => row.numbers[row.numbersAt + index + at]);
  return row.objects[row.objectsAt + index];
}
