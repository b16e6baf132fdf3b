import { Converter } from '../saves/convert.ts';
import { type Spec, type Stored, show } from '../schema/spec.ts';
import { toStored } from '../schema/stored.ts';
import type { Blueprint } from './blueprint.ts';

function refuse(path: string, value: unknown, { signature }: Spec): never {
  throw new RangeError(`${path} is ${show(value)}, which its field cannot hold: ${signature.slice(0, 200)}.`);
}

/** Checks a user's profile. A number may be rounded but is never clamped, since the game may write it back. */
export function toProfile({ profile: spec }: Blueprint, profile: unknown = {}): Stored {
  // This names a wrong type or a stray field.
  toStored(spec, profile, 'profile');
  return new Converter(true, refuse).toStored(spec, profile, 'profile');
}
