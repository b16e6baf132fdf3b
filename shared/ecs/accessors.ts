// Gives each component its handle classes, with a getter and a setter for each field.
import { open, type Place } from '../schema/refs.ts';
import { isLeaf, type ScalarSpec, type Stored } from '../schema/spec.ts';
import { refuse, toPlain, toStored } from '../schema/stored.ts';
import { generate } from './codegen.ts';
import {
  Handle,
  type HandleClass,
  type HandleClasses,
  liveSlot,
  MutHandle,
  readColumn,
  writeColumn,
} from './handle.ts';
import type { Column, Layout } from './layout.ts';
import type { Table } from './table.ts';

type Access = 'read' | 'mut' | 'bypass';

export function handlesOf(layout: Layout): HandleClasses {
  if (layout.handles) return layout.handles;
  const [read, mut, bypass] = (['read', 'mut', 'bypass'] as const).map((access) => portableClass(layout, access));
  layout.handles = {
    readCursor: generatedClass(layout, read, 'read', true) ?? read,
    mutCursor: generatedClass(layout, mut, 'mut', true) ?? mut,
    read: generatedClass(layout, read, 'read', false) ?? read,
    mut: generatedClass(layout, mut, 'mut', false) ?? mut,
    bypass: generatedClass(layout, bypass, 'bypass', false) ?? bypass,
  };
  return layout.handles;
}

/** A handle on one entity's row, which must be there. */
export function handleAt<T>(table: Table, slot: number, isMut: boolean): T {
  const handles = handlesOf(table.layout);
  return new (isMut ? handles.mut : handles.read)(table, slot, table.entities.ids[slot]) as T;
}

function readOnly(layout: Layout, column: Column): never {
  throw new TypeError(`${layout.name}.${column.name} is read-only here. Ask for mut(${layout.name}), or use getMut.`);
}

function write(handle: Handle, column: Column, access: Access, value: Stored): void {
  if (access === 'read') readOnly(handle.$table.layout, column);
  writeColumn(handle, column, value, access === 'mut');
}

/** One field of the entity that a handle is on now. It stays there when a cursor moves on. */
class ColumnPlace extends Handle implements Place {
  readonly clock: Place['clock'];
  private readonly column: Column;
  private readonly access: Access;

  constructor(table: Table, slot: number, column: Column, access: Access) {
    super(table, slot, table.entities.ids[slot]);
    this.clock = table.timerClockAt?.(slot) ?? table.clock;
    this.column = column;
    this.access = access;
  }

  get path(): string {
    return `${this.$table.layout.name}.${this.column.name}`;
  }

  get(): Stored {
    return readColumn(this, this.column);
  }

  set(value: Stored): void {
    write(this, this.column, this.access, value);
  }
}

/** Closures: they work everywhere, and serve all fields that are not scalars. */
function portableClass(layout: Layout, access: Access): HandleClass {
  const Class = class extends (access === 'mut' ? MutHandle : Handle) {};
  for (const column of layout.columns) {
    const { name, spec } = column;
    const path = `${layout.name}.${name}`;
    Object.defineProperty(Class.prototype, name, {
      get: isLeaf(spec)
        ? function (this: Handle) {
            return toPlain(spec, readColumn(this, column));
          }
        : function (this: Handle) {
            return open(spec, new ColumnPlace(this.$table, liveSlot(this), column, access));
          },
      set(this: Handle, value: unknown) {
        write(this, column, access, toStored(spec, value, path));
      },
    });
  }
  return Class;
}

/** `spec.decode`, spelled out for the common kinds. */
function decoding({ kind, scale }: ScalarSpec, index: number, code: string): string {
  if (scale === 1 || kind === 'float32' || kind === 'float64') return code;
  return scale === undefined ? `decode${index}(${code})` : `${code} / ${scale}`;
}

/** `spec.encode`, spelled out for a number within range. All that must be clamped, wrapped or refused is left to it. */
function encoding({ kind, scale }: ScalarSpec, index: number): string {
  const slowly = `encode${index}(value)`;
  if (kind === 'float32' || kind === 'float64') {
    return `typeof value === 'number' && value === value ? ${kind === 'float32' ? 'fround(value)' : 'value'} + 0 : ${slowly}`;
  }
  if (scale === undefined) return slowly;
  return `typeof value === 'number' && value >= least${index} && value <= most${index}
    ? floor(value * ${scale} + 0.5) : ${slowly}`;
}

/** `setIfNeq` for a plain object of known scalars, with no garbage. Anything else is left to the general method. */
function comparing({ scalars }: Layout, check: string, noting: string): string {
  const each = (part: (name: string, index: number) => string, glue = ' ') =>
    scalars.map(({ name, index }) => part(name, index)).join(glue);
  const generally = 'return portable.prototype.setIfNeq.call(this, values);';
  return `setIfNeq(values) {
    if (values?.constructor !== Object) ${generally}
    for (const key in values) if (${each((name) => `key !== '${name}'`, ' && ')}) ${generally}
    ${check}
    const numbers = this.$table.numbers, slot = this.$slot, at = slot * ${scalars.length};
    ${each((name, index) => `const code${index} = values.${name} === undefined ? numbers[at + ${index}] : encode${index}(values.${name});`)}
    if (${each((_, index) => `code${index} === numbers[at + ${index}]`, ' && ')}) return false;
    ${noting}
    ${each((_, index) => `numbers[at + ${index}] = code${index};`)}
    return true;
  }`;
}

/** What a cursor needs to stamp a row by itself, and its loop to announce it. */
const STAMPING_FIELDS = `this.$added = table.added; this.$changed = table.changed; this.$journal = table.journal;
  this.$now = 0; this.$isInLoop = false;
  this.$announced = table.announced; this.$words = table.announced.words; this.$summary = table.announced.summary;`;

/**
 * The scalar accessors again as code of their own, which the optimiser can reduce to an array access. It inlines only
 * so much bytecode into one loop, so they are kept short, and rare cases are calls. A cursor holds its table's arrays;
 * any other handle may outlast them, and its row too.
 */
function generatedClass(
  layout: Layout,
  portable: HandleClass,
  access: Access,
  isCursor: boolean,
): HandleClass | undefined {
  const scope: Record<string, unknown> = { portable, liveSlot, floor: Math.floor, fround: Math.fround };
  const check = isCursor
    ? ''
    : 'if (this.$table.entities.ids[this.$slot] !== this.$entity || !this.$table.has(this.$slot)) liveSlot(this);';
  const noting = isCursor
    ? 'if (this.$isInLoop === true) this.$changed[slot] = this.$now; else this.$table.touch(slot);'
    : `this.$table.${access === 'mut' ? 'touch' : 'beforeWrite'}(slot);`;
  const width = layout.scalars.length;
  const members = layout.scalars.map((column) => {
    const { name, spec, index } = column;
    scope[`least${index}`] = spec.min / (spec.scale ?? 1);
    scope[`most${index}`] = spec.max / (spec.scale ?? 1);
    scope[`decode${index}`] = spec.decode;
    scope[`encode${index}`] = (value: unknown) => {
      if (access === 'read') readOnly(layout, column);
      const code = spec.encode(value);
      return Number.isNaN(code) ? refuse(spec, value, `${layout.name}.${name}`) : code;
    };
    const cellOf = (slot: string) =>
      `this.${isCursor ? '$' : '$table.'}numbers[${slot}${width > 1 ? ` * ${width}` : ''}${index > 0 ? ` + ${index}` : ''}]`;
    const setting = `${check} const code = ${encoding(spec, index)}, slot = this.$slot; ${noting} ${cellOf('slot')} = code;`;
    return `get ${name}() { ${check} return ${decoding(spec, index, cellOf('this.$slot'))}; }
      set ${name}(value) { ${access === 'read' ? `encode${index}(value);` : setting} }`;
  });
  const isWritten = access === 'mut' && members.length > 0;
  if (isWritten) members.push(comparing(layout, check, noting));
  // It inherits without `extends`, since one constructor shared by every component would be slow for all of them.
  return generate(
    scope,
    `class Generated {
      constructor(table, slot, entity) {
        this.$table = table; this.$slot = slot; this.$entity = entity;
        ${isCursor ? 'this.$numbers = table.numbers;' : ''}
        ${isCursor && isWritten ? STAMPING_FIELDS : ''}
      }
      ${members.join('\n')}
    }
    Object.setPrototypeOf(Generated.prototype, portable.prototype);
    return Generated;`,
  );
}
