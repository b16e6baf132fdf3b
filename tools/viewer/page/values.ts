// How the inspector shows one field, and what a tick has made of it.
import type { Sequence } from '../../../shared/schema/sequence.ts';
import { type Entry, isLeaf, isStruct, isVector, type Spec, type Stored } from '../../../shared/schema/spec.ts';
import { isEqual, toPlain } from '../../../shared/schema/stored.ts';
import { isPausedAt } from '../../../shared/schema/timer.ts';
import type { PlainTimer } from '../../../shared/schema/types.ts';
import { toJson } from '../../replay/formats.ts';
import { type Child, h } from './dom.ts';
import { shortId } from './facts.ts';

const MAX_VALUE_CHARACTERS = 400;
/** A list or map shows this many items, and this many more that have changed. */
const MAX_ITEMS = 12;

export function showValue(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : toJson(value);
  return text.length > MAX_VALUE_CHARACTERS ? `${text.slice(0, MAX_VALUE_CHARACTERS)}…` : text;
}

export const entityLink = (id: number): HTMLElement =>
  h('button.link', { 'data-entity': id, title: `Entity ${id}` }, shortId(id));

function leafValue(spec: Spec, stored: Stored | undefined): Child {
  if (stored === undefined) return 'nothing';
  if (spec.kind === 'entity' && stored !== 0) return entityLink(stored as number);
  const plain = toPlain(spec, stored);
  if (spec.kind === 'timer') {
    const { startedAt, ticks, repeats } = plain as PlainTimer;
    const since = isPausedAt(startedAt) ? ', paused' : ` from ${startedAt}`;
    return ticks === 0 ? 'stopped' : `${repeats ? 'every ' : ''}${ticks} ticks${since}`;
  }
  if (isVector(spec))
    return `(${Object.values(plain as object)
      .map((part) => Number(part.toPrecision(7)))
      .join(', ')})`;
  // An angle is one of few directions, so its further digits say nothing.
  return showValue(spec.kind === 'angle' ? Number((plain as number).toPrecision(6)) : plain);
}

/** What a struct, list or map holds: by name, index or stored key. */
function partsOf(spec: Spec, stored: Stored | undefined): Map<string | number, Stored> {
  if (stored === undefined) return new Map();
  if (isStruct(spec)) return new Map(spec.names.map((name, at) => [name, (stored as Stored[])[at]]));
  const items = (stored as Sequence<Stored>).slice();
  return new Map(spec.kind === 'map' ? (items as Entry[]) : items.entries());
}

const isSame = (a: Stored | undefined, b: Stored | undefined) =>
  a === undefined || b === undefined ? a === b : isEqual(a, b);

/** A row, and under it one for each part. An item that a side does not have is undefined there. */
export function fieldRows(name: Child, spec: Spec, before: Stored | undefined, now: Stored | undefined): Child {
  const row = (old: Child, value: Child, isNew: boolean) =>
    h(
      'div.field',
      { title: spec.signature },
      h('span.dim', {}, name),
      h('span.value', {}, isNew ? [h('del', {}, old, ' → '), h('ins', {}, value)] : value),
    );
  if (isLeaf(spec) || spec.kind === 'timer')
    return row(leafValue(spec, before), leafValue(spec, now), !isSame(before, now));

  const [had, has] = [partsOf(spec, before), partsOf(spec, now)];
  const keys = [...new Set([...has.keys(), ...had.keys()])];
  const part = (key: string | number, partSpec: Spec) =>
    fieldRows(spec.kind === 'map' ? leafValue(spec.key, key) : String(key), partSpec, had.get(key), has.get(key));
  if (isStruct(spec)) {
    const fields = spec.names.map((key, at) => part(key, spec.specs[at]));
    return [row('', '', false), h('div.parts', {}, fields)];
  }
  const changed = keys.slice(MAX_ITEMS).filter((key) => !isSame(had.get(key), has.get(key)));
  const items = [...keys.slice(0, MAX_ITEMS), ...changed.slice(0, MAX_ITEMS)].map((key) => part(key, spec.item));
  const more = keys.length - items.length;
  return [
    row(String(had.size), `${has.size} ${has.size === 1 ? 'item' : 'items'}`, had.size !== has.size),
    h('div.parts', {}, items, more > 0 && h('div.field.dim', {}, `and ${more} more`)),
  ];
}
