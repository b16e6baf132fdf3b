// Gives each component its handle classes, with a getter and a setter for each field.
import { open, type Place } from '../schema/refs.ts';
import { isLeaf } from '../schema/spec.ts';
import { refuse, toPlain, toStored } from '../schema/stored.ts';
import { generate } from './codegen.ts';
import {
  Handle,
  type HandleClass,
  type HandleClasses,
  liveSlot,
  MutHandle,
  pinned,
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
    readCursor: generatedClass(layout, read, 'read', false) ?? read,
    mutCursor: generatedClass(layout, mut, 'mut', false) ?? mut,
    read: generatedClass(layout, read, 'read', true) ?? read,
    mut: generatedClass(layout, mut, 'mut', true) ?? mut,
    bypass: generatedClass(layout, bypass, 'bypass', true) ?? bypass,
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

/** Closures: they work everywhere, and serve all fields that are not scalars. */
function portableClass(layout: Layout, access: Access): HandleClass {
  const Class = class extends (access === 'mut' ? MutHandle : Handle) {};
  for (const column of layout.columns) {
    const { name, spec } = column;
    const path = `${layout.name}.${name}`;
    const write = (handle: Handle, value: ReturnType<Place['get']>) =>
      access === 'read' ? readOnly(layout, column) : writeColumn(handle, column, value, access === 'mut');
    Object.defineProperty(Class.prototype, name, {
      get(this: Handle) {
        if (isLeaf(spec)) return toPlain(spec, readColumn(this, column));
        const owner = pinned(this, 'read');
        return open(spec, {
          path,
          clock: this.$table.clock,
          get: () => readColumn(owner, column),
          set: (value) => write(owner, value),
        });
      },
      set(this: Handle, value: unknown) {
        write(this, toStored(spec, value, path));
      },
    });
  }
  return Class;
}

/** The scalar accessors again as code of their own, which the optimiser can reduce to an array access. */
function generatedClass(
  layout: Layout,
  portable: HandleClass,
  access: Access,
  isChecked: boolean,
): HandleClass | undefined {
  const scope: Record<string, unknown> = { portable, liveSlot };
  const locate = `const table = this.$table, slot = this.$slot;
    ${isChecked ? 'if (table.entities.ids[slot] !== this.$entity || !table.has(slot)) liveSlot(this);' : ''}`;
  const members = layout.scalars.map((column) => {
    const { name, spec, index } = column;
    scope[`decode${index}`] = spec.decode;
    scope[`encode${index}`] = spec.encode;
    scope[`refuse${index}`] = (value: unknown) =>
      access === 'read' ? readOnly(layout, column) : refuse(spec, value, `${layout.name}.${name}`);
    const cell = `table.numbers[slot * ${layout.scalars.length} + ${index}]`;
    const write = `${locate}
      const code = encode${index}(value);
      if (code !== code) refuse${index}(value);
      table.${access === 'mut' ? 'touch' : 'beforeWrite'}(slot);
      ${cell} = code;`;
    return `get ${name}() { ${locate} return decode${index}(${cell}); }
      set ${name}(value) { ${access === 'read' ? `refuse${index}(value);` : write} }`;
  });
  // It inherits without `extends`, since one constructor shared by every component would be slow for all of them.
  return generate(
    scope,
    `class Generated {
      constructor(table, slot, entity) { this.$table = table; this.$slot = slot; this.$entity = entity; }
      ${members.join('\n')}
    }
    Object.setPrototypeOf(Generated.prototype, portable.prototype);
    return Generated;`,
  );
}
