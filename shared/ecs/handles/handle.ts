// What handles can do, whatever their component. `accessors.ts` adds the fields.
import { checkInteger } from '../../schema/options.ts';
import { INSPECT } from '../../schema/place.ts';
import { isScalar, isVector, type Stored } from '../../schema/spec.ts';
import { isEqual, toPlain, toStored } from '../../schema/stored.ts';
import type { Column } from '../storage/layout.ts';
import type { Table } from '../storage/table.ts';

export type HandleClass = new (table: Table, slot: number, entity: number) => Handle;

/** A cursor is moved from entity to entity by one loop. The others stay on one entity, and check that it still lives. */
export type HandleClasses = Record<'readCursor' | 'mutCursor' | 'read' | 'mut' | 'bypass', HandleClass>;

/** The `$entity` of a cursor. */
export const ANY_ENTITY = -1;

export class Handle {
  $table: Table;
  $slot: number;
  $entity: number;

  constructor(table: Table, slot: number, entity: number) {
    this.$table = table;
    this.$slot = slot;
    this.$entity = entity;
  }

  isAdded(): boolean {
    return this.$table.clock.isNewer(stamped(this.$table).added[liveSlot(this)]);
  }

  isChanged(): boolean {
    return this.$table.clock.isNewer(stamped(this.$table).changed[liveSlot(this)]);
  }

  lastChanged(): number {
    return this.$table.clock.clamp(stamped(this.$table).changed[liveSlot(this)]);
  }

  toObject(): unknown {
    const { spec, columns } = this.$table.layout;
    return toPlain(
      spec,
      columns.map((column) => readColumn(this, column)),
    );
  }

  /** Without it, `JSON.stringify` would write out the table: every entity's row, secret or not. */
  toJSON(): unknown {
    return Object.fromEntries(this.$table.layout.spec.names.map((name) => [name, Reflect.get(this, name)]));
  }

  [INSPECT](): unknown {
    return isLive(this) ? this.toObject() : `[removed ${this.$table.layout.name}]`;
  }
}

export class MutHandle extends Handle {
  setChanged(): void {
    this.$table.touch(liveSlot(this));
  }

  setLastChanged(tick: number): void {
    this.$table.setLastChanged(liveSlot(this), checkInteger('A change tick', tick, 0, 0xffff_ffff));
  }

  bypassChangeDetection(): Handle {
    return pinned(this, 'bypass');
  }

  setIfNeq(values: Record<string, unknown>): boolean {
    const { spec, name, columns } = this.$table.layout;
    // All fields are checked before any is written.
    const stored = toStored(spec, values, name) as Stored[];
    let isDifferent = false;
    columns.forEach((column, index) => {
      if (values[column.name] === undefined || isEqual(readColumn(this, column), stored[index])) return;
      writeColumn(this, column, stored[index], true);
      isDifferent = true;
    });
    return isDifferent;
  }

  replaceIfNeq(values: Record<string, unknown>): unknown {
    const old = this.toObject();
    return this.setIfNeq(values) ? old : undefined;
  }

  mapUnchanged(name: string): object {
    const whole = pinned(this, 'mut') as MutHandle;
    const column = this.$table.layout.column(name);
    const narrowed = (handle: Handle, methods: object) =>
      Object.defineProperty(methods, 'value', {
        get: () => Reflect.get(handle, name),
        set: (value) => Reflect.set(handle, name, value),
      });
    return narrowed(whole, {
      isAdded: () => whole.isAdded(),
      isChanged: () => whole.isChanged(),
      lastChanged: () => whole.lastChanged(),
      setChanged: () => whole.setChanged(),
      setLastChanged: (tick: number) => whole.setLastChanged(tick),
      bypassChangeDetection: () => narrowed(whole.bypassChangeDetection(), {}),
      setIfNeq: (value: unknown) => whole.setIfNeq({ [name]: value }),
      replaceIfNeq(value: unknown) {
        const old = readColumn(whole, column);
        return whole.setIfNeq({ [name]: value }) ? toPlain(column.spec, old) : undefined;
      },
    });
  }
}

export const RESERVED_NAMES = new Set(
  [Object, Handle, MutHandle].flatMap((type) => Object.getOwnPropertyNames(type.prototype)),
);

/** A handle that stays on the entity that `handle` is on now. */
export function pinned(handle: Handle, kind: keyof HandleClasses): Handle {
  const table = handle.$table;
  const slot = liveSlot(handle);
  return new (table.layout.handles as HandleClasses)[kind](table, slot, table.entities.ids[slot]);
}

const isLive = ({ $table: table, $slot: slot, $entity: entity }: Handle): boolean =>
  table.has(slot) && (entity === ANY_ENTITY || table.entities.ids[slot] === entity);

export function liveSlot(handle: Handle): number {
  if (isLive(handle)) return handle.$slot;
  throw new Error(
    `This ${handle.$table.layout.name} has been removed, or its entity despawned. Look it up again, or keep toObject().`,
  );
}

export function readColumn(handle: Handle, { spec, index }: Column): Stored {
  const table = handle.$table;
  const slot = liveSlot(handle);
  if (isVector(spec)) return spec.parts.map((_, at) => table.numbers[slot * table.width + index + at]);
  return isScalar(spec) ? table.numbers[slot * table.width + index] : table.objects[slot * table.objectWidth + index];
}

export function writeColumn(handle: Handle, { spec, index }: Column, value: Stored, isTracked: boolean): void {
  const table = handle.$table;
  const slot = liveSlot(handle);
  const code = table.layout.isVetted ? table.vet(slot, value as number) : value;
  if (isTracked) table.touch(slot);
  else table.beforeWrite(slot);
  if (typeof code === 'number') table.numbers[slot * table.width + index] = code;
  else if (isVector(spec)) table.numbers.set(value as number[], slot * table.width + index);
  else table.objects[slot * table.objectWidth + index] = value;
}

export function stamped(table: Table): Table {
  if (!table.lacksChangeTicks) return table;
  const { name } = table.layout;
  throw new Error(
    name === '$Alive'
      ? 'Spawn ticks are not sent to this client. Put SpawnDetails or Spawned in the query of a predicted system.'
      : `The change ticks of ${name} are not sent to clients. Define it with { sendChangeTicks: true }.`,
  );
}
