// Gives each component its handle classes, with a getter and a setter for each field.
import { showId } from '../../schema/ids.ts';
import type { Place } from '../../schema/place.ts';
import { open, readLeaf } from '../../schema/refs.ts';
import {
  isLeaf,
  isScalar,
  isVector,
  type ScalarSpec,
  type Spec,
  type Stored,
  type VectorSpec,
} from '../../schema/spec.ts';
import { toStored } from '../../schema/stored.ts';
import { NEVER } from '../storage/clock.ts';
import { generate } from '../storage/codegen.ts';
import type { Column, Layout } from '../storage/layout.ts';
import type { Table } from '../storage/table.ts';
import {
  Handle,
  type HandleClass,
  type HandleClasses,
  liveSlot,
  MutHandle,
  readColumn,
  writeColumn,
} from './handle.ts';
import { decoding, encoding, scopeFor } from './scalar-code.ts';

type Access = 'read' | 'mut' | 'bypass';

export function handlesOf(layout: Layout): HandleClasses {
  if (layout.handles) return layout.handles as HandleClasses;
  const [read, mut, bypass] = (['read', 'mut', 'bypass'] as const).map((access) => portableClass(layout, access));
  layout.handles = {
    readCursor: generatedClass(layout, read, 'read', true) ?? read,
    mutCursor: generatedClass(layout, mut, 'mut', true) ?? mut,
    read: generatedClass(layout, read, 'read', false) ?? read,
    mut: generatedClass(layout, mut, 'mut', false) ?? mut,
    bypass: generatedClass(layout, bypass, 'bypass', false) ?? bypass,
  };
  return layout.handles as HandleClasses;
}

/** A handle on one entity's row, which must be there. */
export function handleAt<T>(table: Table, slot: number, isMut: boolean): T {
  const handles = handlesOf(table.layout);
  table.checkAccess(false);
  return new (isMut ? handles.mut : handles.read)(table, slot, table.entities.ids[slot]) as T;
}

function readOnly(layout: Layout, column: Column): never {
  throw new TypeError(`${layout.name}.${column.name} is read-only here. Ask for mut(${layout.name}), or use getMut.`);
}

/** `toStored`, whose error also names the entity that the handle is on. */
function storedFor(handle: Handle | undefined, spec: Spec, value: unknown, path: string): Stored {
  try {
    return toStored(spec, value, path);
  } catch (error) {
    const entity = handle?.$table.entities.ids[handle.$slot];
    if (entity && error instanceof TypeError)
      throw new TypeError(`${error.message} It was meant for entity ${showId(entity)}.`);
    throw error;
  }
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

/** Closures: they work everywhere, and serve all fields that are not among a row's numbers. */
function portableClass(layout: Layout, access: Access): HandleClass {
  const Class = class extends (access === 'mut' ? MutHandle : Handle) {};
  for (const column of layout.columns) {
    const { name, spec } = column;
    const path = `${layout.name}.${name}`;
    Object.defineProperty(Class.prototype, name, {
      get: isLeaf(spec)
        ? function (this: Handle) {
            return readLeaf(spec, readColumn(this, column));
          }
        : function (this: Handle) {
            return open(spec, new ColumnPlace(this.$table, liveSlot(this), column, access));
          },
      set(this: Handle, value: unknown) {
        write(this, column, access, storedFor(this, spec, value, path));
      },
    });
  }
  return Class;
}

/** `setIfNeq` for a plain object of known numbers and vectors, in one pass. Anything else is left to the general method. */
function comparing({ columns, scalars }: Layout, check: string, noting: string): string {
  const own = columns.filter(({ spec }) => isScalar(spec) || isVector(spec));
  const each = (part: (index: number) => string, glue = ' ') => scalars.map(({ index }) => part(index)).join(glue);
  const reading = ({ name, spec, index }: Column) => {
    if (!isVector(spec))
      return `const code${index} = values.${name} === undefined ? numbers[at + ${index}] : encode${index}(values.${name}, this);`;
    const codes = spec.parts.map(
      (_, part) => `code${index + part} = codes${index} ? codes${index}[${part}] : numbers[at + ${index + part}]`,
    );
    return `const codes${index} = values.${name} === undefined ? undefined : encodeAll${index}(values.${name}, this), ${codes};`;
  };
  const generally = 'return portable.prototype.setIfNeq.call(this, values);';
  return `setIfNeq(values) {
    if (values?.constructor !== Object) ${generally}
    for (const key in values) if (${own.map(({ name }) => `key !== '${name}'`).join(' && ')}) ${generally}
    ${check}
    const numbers = this.$table.numbers, slot = this.$slot, at = slot * ${scalars.length};
    ${own.map(reading).join(' ')}
    if (${each((index) => `code${index} === numbers[at + ${index}]`, ' && ')}) return false;
    ${noting}
    ${each((index) => `numbers[at + ${index}] = code${index};`)}
    return true;
  }`;
}

/** What a cursor needs to stamp a row by itself, and its loop to announce it. Outside its loop it has no stamp. */
const STAMPING_FIELDS = `this.$added = table.added; this.$changed = table.changed; this.$journal = table.journal;
  this.$now = ${NEVER}; this.$rangeStart = -1; this.$rangeEnd = -1;
  this.$announced = table.announced; this.$words = table.announced.words; this.$summary = table.announced.summary;`;

/**
 * The accessors of scalars and vectors again as code of their own, which the optimiser can reduce to an array access. It inlines only
 * so much bytecode into one loop, so they are kept short, and rare cases are calls. A cursor holds its table's arrays;
 * any other handle may outlast them, and its row too.
 */
function generatedClass(
  layout: Layout,
  portable: HandleClass,
  access: Access,
  isCursor: boolean,
): HandleClass | undefined {
  const scope: Record<string, unknown> = {
    portable,
    liveSlot,
    freeze: Object.freeze,
    readOnly: (position: number) => readOnly(layout, layout.columns[position]),
  };
  const check = isCursor
    ? ''
    : 'if (this.$table.entities.ids[this.$slot] !== this.$entity || !this.$table.has(this.$slot)) liveSlot(this);';
  const noting = isCursor
    ? 'const now = this.$now; if (now >= 0) this.$changed[slot] = now; else this.$table.touch(slot);'
    : `this.$table.${access === 'mut' ? 'touch' : 'beforeWrite'}(slot);`;
  const width = layout.scalars.length;
  const numbers = `this.${isCursor ? '$' : '$table.'}numbers`;
  const indexOf = (slot: string, index: number) =>
    `${slot}${width > 1 ? ` * ${width}` : ''}${index > 0 ? ` + ${index}` : ''}`;
  const cellOf = (slot: string, index: number) => `${numbers}[${indexOf(slot, index)}]`;
  for (const { name, spec, index } of layout.scalars) {
    const encode = (value: unknown, handle?: Handle) => {
      const code = spec.encode(value);
      return Number.isNaN(code) ? (storedFor(handle, spec, value, `${layout.name}.${name}`) as number) : code;
    };
    Object.assign(scope, scopeFor(spec, index, encode));
  }

  const vetted = (code: string) => (layout.isVetted ? `this.$table.vet(slot, ${code})` : code);
  const scalarCode = (spec: ScalarSpec, index: number) => ({
    value: decoding(spec, index, cellOf('this.$slot', index)),
    setting: `const slot = this.$slot, code = ${vetted(encoding(spec, index))}; ${noting} ${cellOf('slot', index)} = code;`,
  });
  const vectorCode = (spec: VectorSpec, index: number, name: string) => {
    scope[`encodeAll${index}`] = (value: unknown, handle: Handle) =>
      storedFor(handle, spec, value, `${layout.name}.${name}`);
    scope[`decodeAll${index}`] = spec.decode;
    const each = (code: (part: string, at: number, spec: ScalarSpec) => string) =>
      spec.names.map((part, at) => code(part, index + at, spec.parts[at])).join(' ');
    const storing = `const slot = this.$slot; ${noting} ${each((part, at) => `${cellOf('slot', at)} = ${part}Code;`)}`;
    if (spec.kind === 'quat') {
      return {
        value: `freeze(decodeAll${index}(${numbers}, ${indexOf('this.$slot', index)}))`,
        setting: `const codes = encodeAll${index}(value, this); ${each((part, at) => `const ${part}Code = codes[${at - index}];`)} ${storing}`,
      };
    }
    return {
      value: `freeze({ ${each((part, at, of) => `${part}: ${decoding(of, at, cellOf('this.$slot', at))},`)} })`,
      setting: `if (typeof value !== 'object' || value === null) encodeAll${index}(value, this);
        ${each((part, at, of) => `const ${part} = value.${part}, ${part}Code = ${encoding(of, at, part)};`)} ${storing}`,
    };
  };
  const members = layout.columns.flatMap((column, position) => {
    const { name, spec, index } = column;
    if (!isScalar(spec) && !isVector(spec)) return [];
    const { value, setting } = isScalar(spec) ? scalarCode(spec, index) : vectorCode(spec, index, name);
    return `get ${name}() { ${check} return ${value}; }
      set ${name}(value) { ${access === 'read' ? `readOnly(${position});` : `${check} ${setting}`} }`;
  });
  const isWritten = access === 'mut' && members.length > 0;
  if (isWritten && !layout.isVetted) members.push(comparing(layout, check, noting));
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
