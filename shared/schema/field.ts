import type { Quat } from '../math/quaternion.ts';
import type { Vec2, Vec3 } from '../math/vector.ts';
import { checkInteger, checkKeys, checkNumber } from './options.ts';
import { Sequence } from './sequence.ts';
import {
  checkName,
  isLeaf,
  isNumber,
  isScalar,
  isVector,
  type ScalarSpec,
  type Spec,
  type StructSpec,
  show,
} from './spec.ts';
import { toStored } from './stored.ts';
import type {
  Entity,
  Field,
  Fields,
  LeafField,
  ListReader,
  ListWriter,
  MapReader,
  MapWriter,
  Plain,
  PlainOf,
  PlainTimer,
  ReadableFields,
  ReaderOf,
  TimerReader,
  TimerWriter,
  WritableFields,
  WriterOf,
} from './types.ts';
import { quatSpec, vectorSpec } from './vectors/specs.ts';

const INT32_MAX = 0x7fff_ffff;
const UINT32_MAX = 0xffff_ffff;
const MAX_LENGTH = 1 << 24;
const DEFAULT_MAX_ITEMS = 65_536;

function make<T extends Field>(spec: Spec): T {
  const withDefault = (value: unknown) => {
    const initial = toStored(spec, value, 'The default');
    const signature = `${spec.signature}=${JSON.stringify(initial, (_, part) => (part instanceof Sequence ? part.slice() : part))}`;
    return make({ ...spec, initial, signature });
  };
  const sticky = () => {
    if (isScalar(spec) && spec.kind !== 'press') return make({ ...spec, isSticky: true });
    if (isVector(spec)) return make({ ...spec, parts: spec.parts.map((part) => ({ ...part, isSticky: true })) });
    throw new TypeError(`A ${spec.kind} field cannot be sticky. Only a control that is held can keep its value.`);
  };
  return { spec, isLeaf: isLeaf(spec), default: withDefault, sticky } as unknown as T;
}

type ScalarParts = Pick<ScalarSpec, 'kind' | 'signature' | 'expects' | 'encode' | 'decode' | 'scale'>;

/** All scalars have one shape, since the codecs read each kind in the same place. */
function scalar<T>(parts: ScalarParts, min: number, max: number, bits: number): LeafField<T> {
  const { kind, signature, expects, encode, decode, scale } = parts;
  const initial = Math.min(Math.max(0, min), max);
  return make({ kind, signature, expects, encode, decode, scale, min, max, bits, initial, isSticky: false });
}

const ranged = <T>(min: number, max: number, parts: ScalarParts) =>
  scalar<T>(parts, min, max, Math.max(1, 32 - Math.clz32(max - min)));

const unranged = <T>(parts: ScalarParts) => scalar<T>(parts, -Infinity, Infinity, 0);

/** Rounds to the nearest step and saturates. `floor(x + 0.5)` never gives -0, and lets NaN through to be refused. */
const quantiser = (scale: number, min: number, max: number) => (value: unknown) => {
  if (typeof value !== 'number') return NaN;
  const code = Math.floor(value * scale + 0.5);
  if (code < min) return min;
  if (code > max) return max;
  return code;
};

const flag = (kind: 'bool' | 'press') =>
  ranged<boolean>(0, 1, {
    kind,
    signature: kind,
    expects: 'true or false',
    encode: (value) => (value === true ? 1 : value === false ? 0 : NaN),
    decode: (code) => code !== 0,
  });

function text<T>(kind: 'string' | 'bytes', maxLength: number, noun: string): LeafField<T> {
  checkInteger(`field.${kind}: maxLength`, maxLength, 1, MAX_LENGTH);
  const expects = `${noun} no longer than ${maxLength}`;
  return make({ kind, maxLength, signature: `${kind}(${maxLength})`, expects, initial: '' });
}

function specOf(what: string, candidate: Field): Spec {
  if (candidate?.spec) return candidate.spec;
  throw new TypeError(`${what} is ${show(candidate)}, not a field. Call one of the field types, as in field.int().`);
}

function vector<T>(kind: 'vec2' | 'vec3', of: Field): LeafField<T> {
  const part = specOf(`The argument of field.${kind}`, of);
  if (isScalar(part) && isNumber(part)) return make(vectorSpec(kind, part));
  throw new TypeError(
    `field.${kind} cannot be made of a ${part.kind}. Give it a number field, as in field.fixed(0.01).`,
  );
}

export function structSpec(what: string, fields: Fields, kind: StructSpec['kind'] = 'struct'): StructSpec {
  if (typeof fields !== 'object' || fields === null) {
    throw new TypeError(`${what} needs an object of fields, such as { x: field.int() }, but got ${show(fields)}.`);
  }
  const names = Object.keys(fields);
  for (const name of names) checkName(`a field of ${what}`, name);
  const specs = names.map((name) => specOf(`${what}.${name}`, fields[name]));
  const signature = `{${names.map((name, index) => `${name}: ${specs[index].signature}`).join(', ')}}`;
  return { kind, names, specs, signature, expects: 'an object', initial: specs.map((spec) => spec.initial) };
}

/** The types that fields can have. Numbers are rounded and clamped where they are written; NaN is refused. */
export const field = {
  /** A whole number. A narrower range takes fewer bits; the widest holds 2^32 values. */
  int(min: number = -INT32_MAX - 1, max: number = INT32_MAX): LeafField<number> {
    checkInteger('field.int: min', min, -INT32_MAX - 1, UINT32_MAX);
    checkInteger('field.int: max', max, min, Math.min(UINT32_MAX, min + UINT32_MAX));
    const signature = `int(${min}, ${max})`;
    const encode = quantiser(1, min + 0, max + 0);
    return ranged(min, max, { kind: 'int', signature, expects: 'a number', encode, decode: (code) => code, scale: 1 });
  },

  /** A multiple of `step`, up to 2^31 steps either side of zero. The best choice for positions and speeds. */
  fixed(
    step: number,
    range: {
      /** The least value. A lower one is clamped to it. */
      min?: number;
      /** The greatest value. A higher one is clamped to it. */
      max?: number;
    } = {},
  ): LeafField<number> {
    checkNumber('field.fixed: step', step, 1e-9, 1e9);
    checkKeys('field.fixed', range, ['min', 'max']);
    // Dividing by a whole scale gives the double nearest to the decimal: 7 / 100 is 0.07, but 7 * 0.01 is not.
    const scale = Math.abs(1 / step - Math.round(1 / step)) < 1e-6 && step <= 1 ? Math.round(1 / step) : 1 / step;
    const limit = INT32_MAX / scale;
    const least = checkNumber('field.fixed: min', range.min ?? -limit, -limit, limit);
    const min = Math.floor(least * scale + 0.5);
    const max = Math.floor(checkNumber('field.fixed: max', range.max ?? limit, least, limit) * scale + 0.5);
    const signature = range.min === undefined && range.max === undefined ? '' : `, ${min / scale}, ${max / scale}`;
    return ranged(min, max, {
      kind: 'fixed',
      signature: `fixed(${step}${signature})`,
      expects: 'a number',
      encode: quantiser(scale, min, max),
      decode: (code) => code / scale,
      scale,
    });
  },

  /** Radians, wrapped into [-π, π) and rounded to one of 2^bits directions. */
  angle(bits = 16): LeafField<number> {
    const unused = 32 - checkInteger('field.angle: bits', bits, 2, 30);
    const half = 1 << (bits - 1);
    const scale = half / Math.PI;
    return ranged(-half, half - 1, {
      kind: 'angle',
      signature: `angle(${bits})`,
      expects: 'a finite number',
      encode: (value) =>
        Number.isFinite(value) ? (Math.floor((value as number) * scale + 0.5) << unused) >> unused : NaN,
      decode: (code) => code / scale,
      scale,
    });
  },

  /** A number rounded to single precision. */
  float32: (): LeafField<number> =>
    unranged({
      kind: 'float32',
      signature: 'float32',
      expects: 'a number',
      // Adding zero turns -0 into 0.
      encode: (value) => (typeof value === 'number' ? Math.fround(value) + 0 : NaN),
      decode: (code) => code,
    }),

  /** Any number but NaN. A change costs 64 bits, so prefer `fixed` for what moves. */
  float64: (): LeafField<number> =>
    unranged({
      kind: 'float64',
      signature: 'float64',
      expects: 'a number',
      encode: (value) => (typeof value === 'number' ? value + 0 : NaN),
      decode: (code) => code,
    }),

  /** `{ x, y }`, each rounded as `of` is. It is read as a copy, and assigned whole. */
  vec2: (of?: LeafField<number>): LeafField<Vec2> => vector('vec2', of ?? field.float32()),

  /** `{ x, y, z }`, each rounded as `of` is. It is read as a copy, and assigned whole. */
  vec3: (of?: LeafField<number>): LeafField<Vec3> => vector('vec3', of ?? field.float32()),

  /** A rotation, as `{ x, y, z, w }`. It is brought to length 1 when written, and takes 3 + 3 × `bits` bits. */
  quat: (bits = 15): LeafField<Quat> =>
    make(quatSpec(checkInteger('field.quat: bits', bits, 8, 24), (min, max) => field.int(min, max).spec as ScalarSpec)),

  /** True or false. */
  bool: (): LeafField<boolean> => flag('bool'),

  /** In the input component, a button that is true for exactly one tick each time it goes down. */
  press: (): LeafField<boolean> => flag('press'),

  /** One of some strings. The default is the first. */
  enum<const T extends string>(choices: readonly T[]): LeafField<T> {
    const isValid = Array.isArray(choices) && choices.length > 0 && choices.every((name) => typeof name === 'string');
    if (!isValid || new Set(choices).size !== choices.length) {
      throw new TypeError("field.enum needs an array of different strings, as in field.enum(['red', 'blue']).");
    }
    const names: readonly string[] = [...choices];
    const codes = new Map<unknown, number>(names.map((name, code) => [name, code]));
    return ranged(0, names.length - 1, {
      kind: 'enum',
      signature: `enum(${JSON.stringify(names).slice(1, -1)})`,
      expects: `one of ${names.map(show).join(', ')}`,
      encode: (value) => codes.get(value) ?? NaN,
      decode: (code) => names[code],
    });
  },

  /** Another entity, or null. It may have died or be out of view: ask `world.exists`. */
  entity: (): LeafField<Entity | null> =>
    unranged({
      kind: 'entity',
      signature: 'entity',
      expects: 'an entity or null',
      encode: (value) =>
        value === null ? 0 : Number.isSafeInteger(value) && (value as number) > 0 ? (value as number) : NaN,
      decode: (code) => (code === 0 ? null : code),
    }),

  /** Text of up to `maxLength` UTF-16 code units. A longer one is refused, not cut. */
  string: (maxLength = 256): LeafField<string> => text('string', maxLength, 'a string'),

  /** Binary data. It is copied when written and when read. */
  bytes: (maxLength = 1024): LeafField<Uint8Array> => text('bytes', maxLength, 'a Uint8Array'),

  /** A list of up to `maxLength` items, 65,536 by default. Only its edits are sent. */
  list<T extends Field>(
    of: T,
    maxLength: number = DEFAULT_MAX_ITEMS,
  ): Field<readonly PlainOf<T>[], ListReader<ReaderOf<T>, PlainOf<T>>, ListWriter<WriterOf<T>, PlainOf<T>>> {
    const item = specOf('The item of field.list', of);
    checkInteger('field.list: maxLength', maxLength, 1, MAX_LENGTH);
    const signature = `list(${item.signature}, ${maxLength})`;
    const expects = `an array of at most ${maxLength} items`;
    return make({ kind: 'list', item, maxLength, signature, expects, initial: Sequence.EMPTY });
  },

  /** A map of up to `maxLength` entries, 65,536 by default. Only its edits are sent. */
  map<Key extends string | number | null, T extends Field>(
    keyedBy: LeafField<Key>,
    of: T,
    maxLength: number = DEFAULT_MAX_ITEMS,
  ): Field<
    ReadonlyMap<Key, PlainOf<T>>,
    MapReader<Key, ReaderOf<T>, PlainOf<T>>,
    MapWriter<Key, WriterOf<T>, PlainOf<T>>
  > {
    const key = specOf('The key of field.map', keyedBy);
    if (!isLeaf(key) || isVector(key))
      throw new TypeError(`field.map cannot be keyed by a ${key.kind}. Use a string, number or entity.`);
    const item = specOf('The item of field.map', of);
    checkInteger('field.map: maxLength', maxLength, 1, MAX_LENGTH);
    const signature = `map(${key.signature}, ${item.signature}, ${maxLength})`;
    const expects = `a Map of at most ${maxLength} entries`;
    return make({ kind: 'map', key, item, maxLength, signature, expects, initial: Sequence.EMPTY });
  },

  /** A nested group of fields. */
  struct<F extends Fields>(fields: F): Field<Plain<F>, ReadableFields<F>, WritableFields<F>> {
    const spec = structSpec('field.struct', fields);
    if (spec.names.length === 0) throw new TypeError('field.struct needs at least one field.');
    return make(spec);
  },

  /** A countdown in ticks, which costs nothing while it runs. */
  timer(): Field<PlainTimer, TimerReader, TimerWriter> {
    const parts = { startedAt: field.float64(), ticks: field.int(0, INT32_MAX), repeats: field.bool() };
    return make({ ...structSpec('field.timer', parts, 'timer'), signature: 'timer' });
  },
};
