import {
  isScalar,
  isStruct,
  isText,
  isVector,
  type ScalarSpec,
  type Spec,
  type Stored,
  type StructSpec,
  show,
  type VectorSpec,
} from '../schema/spec.ts';
import { toStored } from '../schema/stored.ts';
import { SaveError } from './format.ts';

/** Far below the step of any quaternion's field, and far above the error of decoding one. */
const SAME_ROTATION = 1e-12;

function refuseSave(path: string, value: unknown, spec: Spec): never {
  const type = spec.signature.slice(0, 200);
  throw new SaveError(
    `A value of ${path} does not fit the game.`,
    `It is ${show(value)}, and the field is now ${type}. Convert it in the game's migrate.`,
  );
}

/** Whether a field would only round a number, and not clamp it. */
function isRounded(spec: ScalarSpec, value: number, kept: number): boolean {
  if (spec.kind === 'angle') return true;
  return spec.scale ? Math.abs(kept - value) * spec.scale <= 0.5 + 1e-6 : Number.isFinite(kept);
}

/** Fits saved values to the fields that a game has now. What would change on the way is refused or noted. */
export class Converter {
  /** How often each thing was dropped or rounded. */
  private readonly counts = new Map<string, number>();
  private readonly mayRound: boolean;
  private readonly refuse: typeof refuseSave;

  /** A migration computes values, so with one they may be rounded to their fields' steps. */
  constructor(mayRound: boolean, refuse = refuseSave) {
    this.refuse = refuse;
    this.mayRound = mayRound;
  }

  get warnings(): string[] {
    return Array.from(this.counts, ([what, count]) => `${what} (${count === 1 ? '1 value' : `${count} values`}).`);
  }

  drop(what: string): void {
    this.note(`Dropped ${what}, which the game no longer has`);
  }

  note(what: string): void {
    this.counts.set(what, (this.counts.get(what) ?? 0) + 1);
  }

  toStored(spec: Spec, value: unknown, path: string): Stored {
    return toStored(spec, this.fit(spec, value, path), path);
  }

  private fit(spec: Spec, value: unknown, path: string): unknown {
    if (isScalar(spec)) return this.fitScalar(spec, value, path);
    if (isStruct(spec)) return this.fitParts(spec, spec.specs, value, path);
    if (isVector(spec)) {
      if (spec.kind === 'quat') return this.fitRotation(spec, value, path);
      return {
        ...(spec.decode(spec.initial as number[], 0) as object),
        ...this.fitParts(spec, spec.parts, value, path),
      };
    }
    if (isText(spec)) {
      const isOfKind = spec.kind === 'string' ? typeof value === 'string' : value instanceof Uint8Array;
      return isOfKind && (value as string).length <= spec.maxLength ? value : this.refuse(path, value, spec);
    }
    if (spec.kind === 'list') {
      if (!Array.isArray(value) || value.length > spec.maxLength) this.refuse(path, value, spec);
      return value.map((item) => this.fit(spec.item, item, `${path}[]`));
    }
    if (!(value instanceof Map) || value.size > spec.maxLength) this.refuse(path, value, spec);
    const fitted = new Map<unknown, unknown>();
    for (const [key, item] of value)
      fitted.set(this.fit(spec.key, key, `a key of ${path}`), this.fit(spec.item, item, `${path}[]`));
    // Rounding can make two keys one.
    return fitted.size === value.size ? fitted : this.refuse(path, value, spec);
  }

  private fitParts(spec: StructSpec | VectorSpec, specs: readonly Spec[], value: unknown, path: string): object {
    if (Object.prototype.toString.call(value) !== '[object Object]') this.refuse(path, value, spec);
    const fitted: Record<string, unknown> = {};
    for (const [name, part] of Object.entries(value as object)) {
      const at = spec.names.indexOf(name);
      if (part === undefined) continue;
      if (at === -1) this.drop(`${path}.${name}`);
      else fitted[name] = this.fit(specs[at], part, `${path}.${name}`);
    }
    return fitted;
  }

  private fitRotation(spec: VectorSpec, value: unknown, path: string): unknown {
    const kept = spec.decode(spec.encode(value) ?? this.refuse(path, value, spec), 0) as Record<string, number>;
    const given = value as Record<string, number>;
    if (Object.keys(kept).every((name) => Math.abs(kept[name] - given[name]) < SAME_ROTATION)) return value;
    if (!this.mayRound) this.refuse(path, value, spec);
    this.note(`Rounded ${path} to ${spec.signature}`);
    return kept;
  }

  private fitScalar(spec: ScalarSpec, value: unknown, path: string): unknown {
    const code = spec.encode(value);
    if (Number.isNaN(code)) this.refuse(path, value, spec);
    const kept = spec.decode(code);
    if (kept === value) return kept;
    if (!this.mayRound || !isRounded(spec, value as number, kept as number)) this.refuse(path, value, spec);
    this.note(`Rounded ${path} to ${spec.signature}`);
    return kept;
  }
}
