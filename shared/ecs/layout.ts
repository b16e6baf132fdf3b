import { structSpec } from '../schema/field.ts';
import { isScalar, type ScalarSpec, type Spec, type Stored, type StructSpec } from '../schema/spec.ts';
import type { Fields } from '../schema/types.ts';
import type { CloneHandler, Hook, Lifecycle } from './component.ts';
import type { HandleClasses } from './handle.ts';

/** Who has a component: every client that sees the entity, its owner alone, only the server, or only a client's view. */
export type Sync = 'all' | 'owner' | 'server' | 'client';

export interface Column<S extends Spec = Spec> {
  readonly name: string;
  readonly spec: S;
  /** Its place among the row's numbers if it is a scalar, or else among the row's objects. */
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
  readonly scalars: Column<ScalarSpec>[] = [];
  readonly objects: Column[] = [];
  /** Whether the code of every scalar is a 32-bit integer. */
  readonly isIntegral: boolean;
  /** Set once a world has stored one, after which its hooks are fixed. */
  isUsed = false;
  /** Whether it is a resource made by `states`. */
  isState = false;
  /** For the component that `ridesOn` makes: the one that holds places. */
  carries: Layout | undefined = undefined;
  readonly hooks: { [Name in Lifecycle]?: Hook } = {};
  cloneHandler: CloneHandler = 'default';
  handles: HandleClasses | undefined = undefined;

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
      const group: Column[] = isScalar(spec) ? this.scalars : this.objects;
      const column = { name: this.spec.names[position], spec, index: group.length };
      group.push(column);
      return column;
    });
    this.isIntegral = this.scalars.every(({ spec }) => spec.bits > 0 && spec.max <= 0x7fff_ffff);
  }

  column(name: string): Column {
    const column = this.columns.find((candidate) => candidate.name === name);
    if (column) return column;
    throw new TypeError(`${this.name} has no field "${name}". It has: ${this.spec.names.join(', ') || 'none'}.`);
  }

  /** A row from stored values in field order. */
  toRow(struct: readonly Stored[] = this.spec.initial as Stored[]): Row {
    if (this.objects.length === 0)
      return { numbers: struct as number[], numbersAt: 0, objects: NO_OBJECTS, objectsAt: 0 };
    const numbers: number[] = [];
    const objects: Stored[] = [];
    for (const value of struct) {
      if (typeof value === 'number') numbers.push(value);
      else objects.push(value);
    }
    return { numbers, numbersAt: 0, objects, objectsAt: 0 };
  }

  toStruct(row: Row): Stored[] {
    return this.columns.map((column) => valueIn(row, column));
  }
}

export const valueIn = (row: Row, { spec, index }: Column): Stored =>
  isScalar(spec) ? row.numbers[row.numbersAt + index] : row.objects[row.objectsAt + index];
