// The difference between two versions of a value. Edits are not logged as they happen: they are worked out from the
// two immutable versions, which batches them and cancels those that undo each other.
import type { Sequence } from './sequence.ts';
import { type Entry, isStruct, isText, isVector, type ListSpec, type MapSpec, type Spec, type Stored } from './spec.ts';
import { commonPrefix, isEqual, toPlain } from './stored.ts';

export type Patch =
  | { readonly kind: 'replace'; readonly value: Stored }
  | { readonly kind: 'append'; readonly text: string }
  /** Changes inside the fields of a struct or the items of a list or map, then splices; both in rising order. */
  | { readonly kind: 'inside'; readonly changes: readonly Change[]; readonly splices: readonly Splice[] };

export interface Change {
  readonly index: number;
  readonly patch: Patch;
}

/** Like a change's, its index is one of the old version. */
export interface Splice {
  readonly index: number;
  readonly removeCount: number;
  readonly items: readonly Stored[];
}

/**
 * Returns nothing if the two are equal. Chunks that two lists share can show a shorter patch, but which they share
 * differs between worlds. With `isByValue`, equal values always give equal patches.
 */
export function diff(spec: Spec, before: Stored, after: Stored, isByValue = false): Patch | undefined {
  if (before === after) return undefined;
  if (isText(spec) && before !== '' && (after as string).startsWith(before as string)) {
    return { kind: 'append', text: (after as string).slice((before as string).length) };
  }
  if (typeof after !== 'object') return { kind: 'replace', value: after };
  if (isVector(spec)) return isEqual(before, after) ? undefined : { kind: 'replace', value: after };

  const changes: Change[] = [];
  const splices: Splice[] = [];
  if (isStruct(spec)) {
    spec.specs.forEach((part, index) => {
      const patch = diff(part, (before as Stored[])[index], (after as Stored[])[index], isByValue);
      if (patch) changes.push({ index, patch });
    });
  } else if (spec.kind === 'list') {
    diffList(spec, before as Sequence<Stored>, after as Sequence<Stored>, changes, splices, isByValue);
    if (changes.length > 1 && changes.length === after.length) return { kind: 'replace', value: after };
  } else if (spec.kind === 'map') {
    diffMap(spec, before as Sequence<Stored>, after as Sequence<Stored>, changes, splices, isByValue);
  }
  return changes.length + splices.length > 0 ? { kind: 'inside', changes, splices } : undefined;
}

/** How far ahead a list is searched for the place where its two versions agree again. */
const MAX_SHIFT = 32;
const AGREEING_ITEMS = 4;

function diffList(
  spec: ListSpec,
  before: Sequence<Stored>,
  after: Sequence<Stored>,
  changes: Change[],
  splices: Splice[],
  isByValue: boolean,
) {
  const agrees = (from: number, to: number) => {
    const count = Math.min(AGREEING_ITEMS, before.length - from, after.length - to);
    for (let offset = 0; offset < count; offset++) {
      if (!isEqual(before.at(from + offset), after.at(to + offset))) return false;
    }
    return count === AGREEING_ITEMS || (count > 0 && before.length - from === after.length - to);
  };
  let anchors: [number, number][] | undefined = isByValue ? [] : undefined;
  /** How much longer the new version is, up to the next chunk that the two share, or else up to their ends. */
  const growthAt = (from: number, to: number) => {
    anchors ??= before.sharedStarts(after).reverse();
    while (anchors.length > 0 && (anchors[anchors.length - 1][0] < from || anchors[anchors.length - 1][1] < to))
      anchors.pop();
    const [oldEnd, newEnd] = anchors.at(-1) ?? [before.length, after.length];
    return newEnd - to - (oldEnd - from);
  };
  /** Positive if items were inserted here, negative if removed, 0 if this one was edited. */
  const shiftAt = (from: number, to: number) => {
    if (agrees(from + 1, to + 1)) return 0;
    const growth = growthAt(from, to);
    if (growth !== 0 && (growth > 0 ? agrees(from, to + growth) : agrees(from - growth, to))) return growth;
    for (let shift = 1; shift <= MAX_SHIFT; shift++) {
      if (agrees(from + shift, to)) return -shift;
      if (agrees(from, to + shift)) return shift;
    }
    return 0;
  };

  let from = 0;
  let to = 0;
  for (;;) {
    const same = commonPrefix(before, after, from, to);
    from += same;
    to += same;
    if (from === before.length || to === after.length) break;
    const shift = shiftAt(from, to);
    if (shift === 0) {
      changes.push({ index: from, patch: diff(spec.item, before.at(from++), after.at(to++), isByValue) as Patch });
    } else {
      const splice = { index: from, removeCount: Math.max(0, -shift), items: after.slice(to, to + Math.max(0, shift)) };
      splices.push(splice);
      from += splice.removeCount;
      to += splice.items.length;
    }
  }
  if (from < before.length || to < after.length) {
    splices.push({ index: from, removeCount: before.length - from, items: after.slice(to) });
  }
}

function diffMap(
  spec: MapSpec,
  before: Sequence<Stored>,
  after: Sequence<Stored>,
  changes: Change[],
  splices: Splice[],
  isByValue: boolean,
) {
  let from = 0;
  let to = 0;
  for (;;) {
    const same = commonPrefix(before, after, from, to);
    from += same;
    to += same;
    const old = from < before.length ? (before.at(from) as Entry) : undefined;
    const fresh = to < after.length ? (after.at(to) as Entry) : undefined;
    if (old && fresh && old[0] === fresh[0]) {
      changes.push({ index: from++, patch: diff(spec.item, old[1], fresh[1], isByValue) as Patch });
      to++;
    } else if (old && (!fresh || old[0] < fresh[0])) {
      splices.push({ index: from++, removeCount: 1, items: [] });
    } else if (fresh) {
      splices.push({ index: from, removeCount: 0, items: [fresh] });
      to++;
    } else {
      return;
    }
  }
}

/** The spec and value of what a change at `index` applies to. */
export function partAt(spec: Spec, whole: Stored, index: number): [Spec, Stored] {
  if (isStruct(spec)) return [spec.specs[index], (whole as Stored[])[index]];
  const item = (whole as Sequence<Stored>).at(index);
  return [(spec as ListSpec | MapSpec).item, spec.kind === 'map' ? (item as Entry)[1] : item];
}

/** The inverse of `partAt`: a copy of `whole` with another part at `index`. */
export function withPart(spec: Spec, whole: Stored, index: number, part: Stored): Stored {
  if (isStruct(spec)) return (whole as Stored[]).map((old, at) => (at === index ? part : old));
  const items = whole as Sequence<Stored>;
  return items.splice(index, 1, [spec.kind === 'map' ? [(items.at(index) as Entry)[0], part] : part]);
}

/** The way to a part of a value: field names, list indices and map keys. */
type Path = readonly unknown[];

/** One edit of a value. A path holds field names, list indices and map keys. Applied in order, edits give the new value. */
export type Edit =
  | { readonly kind: 'replace'; readonly path: Path; readonly value: unknown }
  /** `value` is the added text or bytes, or an array of the added items. */
  | { readonly kind: 'append'; readonly path: Path; readonly value: unknown }
  /** In a list, `removeCount` items from `index` on are replaced by `items`. */
  | {
      readonly kind: 'splice';
      readonly path: Path;
      readonly index: number;
      readonly removeCount: number;
      readonly items: readonly unknown[];
    }
  | { readonly kind: 'delete'; readonly path: Path };

/** A patch in the terms of a user. */
export function toEdits(spec: Spec, before: Stored, patch: Patch, path: Path = []): Edit[] {
  if (patch.kind === 'replace') return [{ kind: 'replace', path, value: toPlain(spec, patch.value) }];
  if (patch.kind === 'append') return [{ kind: 'append', path, value: toPlain(spec, patch.text) }];
  const items = before as Sequence<Stored>;
  const keyPath = (entry: Stored) => [...path, toPlain((spec as MapSpec).key, (entry as Entry)[0])];
  const edits = patch.changes.flatMap(({ index, patch: inner }) => {
    const innerPath =
      spec.kind === 'map' ? keyPath(items.at(index)) : [...path, isStruct(spec) ? spec.names[index] : index];
    return toEdits(...partAt(spec, before, index), inner, innerPath);
  });
  let shift = 0;
  for (const { index, removeCount, items: added } of patch.splices) {
    if (spec.kind === 'list') {
      const plain = added.map((item) => toPlain(spec.item, item));
      if (index === items.length) edits.push({ kind: 'append', path, value: plain });
      else edits.push({ kind: 'splice', path, index: index + shift, removeCount, items: plain });
      shift += added.length - removeCount;
    } else if (removeCount > 0) {
      edits.push({ kind: 'delete', path: keyPath(items.at(index)) });
    } else {
      edits.push({
        kind: 'replace',
        path: keyPath(added[0]),
        value: toPlain((spec as MapSpec).item, (added[0] as Entry)[1]),
      });
    }
  }
  return edits;
}
