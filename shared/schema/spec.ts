// What a field is at run time. Storage, validation, the codec, checksums and the handshake all read these records.
import type { Sequence } from './sequence.ts';

/**
 * A value as a world holds it: quantised, checked and immutable. A scalar is its numeric code, bytes are a string of
 * code units below 256, a struct is an array in field order, a vector is an array of codes, and a map is a sequence of
 * `[key, value]` sorted by key.
 */
export type Stored = number | string | Sequence<Stored> | readonly Stored[];
export type Entry = readonly [key: number | string, value: Stored];

interface Common {
  /** The definition as text. Two ends that have the same text read each other's bytes. */
  readonly signature: string;
  /** Completes "expected …" in an error. */
  readonly expects: string;
  readonly initial: Stored;
}

export interface ScalarSpec extends Common {
  readonly kind: 'int' | 'fixed' | 'angle' | 'float32' | 'float64' | 'bool' | 'press' | 'enum' | 'entity';
  /** The least and greatest code. */
  readonly min: number;
  readonly max: number;
  /** The width of `code - min`; 0 for floats and entities, which have no useful range. */
  readonly bits: number;
  /** The code of a value, or NaN for a value that is refused. */
  readonly encode: (value: unknown) => number;
  readonly decode: (code: number) => unknown;
  /** For a number that is rounded to steps: how many make one. A code within range is `floor(value × scale + 0.5)`. */
  readonly scale?: number | undefined;
  /** In the input component: it keeps its last value when a player's inputs stop. */
  readonly isSticky: boolean;
}

/** A vector or a rotation: read and assigned whole, and kept as a few scalars. */
export interface VectorSpec extends Common {
  readonly kind: 'vec2' | 'vec3' | 'quat';
  /** The scalars, and their names. A rotation's are not those of its value. */
  readonly parts: readonly ScalarSpec[];
  readonly names: readonly string[];
  /** The codes of a value, or nothing for a value that is refused. */
  readonly encode: (value: unknown) => number[] | undefined;
  readonly decode: (codes: ArrayLike<number>, at: number) => object;
}

export interface TextSpec extends Common {
  readonly kind: 'string' | 'bytes';
  readonly maxLength: number;
}

export interface ListSpec extends Common {
  readonly kind: 'list';
  readonly item: Spec;
  readonly maxLength: number;
}

export interface MapSpec extends Common {
  readonly kind: 'map';
  readonly key: ScalarSpec | TextSpec;
  readonly item: Spec;
  readonly maxLength: number;
}

export interface StructSpec extends Common {
  readonly kind: 'struct' | 'timer';
  readonly names: readonly string[];
  readonly specs: readonly Spec[];
}

export type Spec = ScalarSpec | VectorSpec | TextSpec | ListSpec | MapSpec | StructSpec;

export const isScalar = (spec: Spec): spec is ScalarSpec => (spec as ScalarSpec).bits !== undefined;
export const isVector = (spec: Spec): spec is VectorSpec => (spec as VectorSpec).parts !== undefined;
export const isText = (spec: Spec): spec is TextSpec => spec.kind === 'string' || spec.kind === 'bytes';
export const isStruct = (spec: Spec): spec is StructSpec => spec.kind === 'struct' || spec.kind === 'timer';
export const isLeaf = (spec: Spec): spec is ScalarSpec | VectorSpec | TextSpec =>
  isScalar(spec) || isText(spec) || isVector(spec);

/** Whether a value between two values of this field means something. */
export const isContinuous = ({ kind }: Spec): boolean =>
  kind === 'fixed' || kind === 'angle' || kind === 'float32' || kind === 'float64';

/** Whether the view blends such a field, in a component that is interpolated. */
export const isBlended = (spec: Spec): boolean =>
  spec.kind === 'quat' || isContinuous(isVector(spec) ? spec.parts[0] : spec);

export const isNumber = (spec: Spec): boolean => spec.kind === 'int' || isContinuous(spec);

/** The distance from one code to another; for an angle, the short way round. */
export function codeDistance(spec: ScalarSpec, from: number, to: number): number {
  if (spec.kind !== 'angle') return from === to ? 0 : to - from;
  const turn = spec.max - spec.min + 1;
  return to - from - turn * Math.round((to - from) / turn);
}

/** Names become identifiers in generated code, so nothing else may pass. */
export function checkName(what: string, name: unknown): void {
  if (typeof name === 'string' && /^[A-Za-z][A-Za-z0-9_]{0,63}$/.test(name)) return;
  throw new TypeError(
    `${show(name)} cannot name ${what}. Use up to 64 letters, digits and underscores, starting with a letter.`,
  );
}

/** A function of this name that calls `make`. Renaming one instead would turn its properties into a slow dictionary. */
export const maker = <T>(name: string, make: (values: unknown) => T): ((values?: unknown) => T) =>
  ({ [name]: (values: unknown = {}) => make(values) })[name];

/** A value as an error message shows it. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return `an array of ${value.length}`;
  if (value instanceof Map) return `a Map of ${value.size}`;
  if (value instanceof Promise) return 'a promise';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}
