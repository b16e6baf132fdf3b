// Things that happen, as opposed to things that are. All three kinds have a name and fields.

import { structSpec } from '../../schema/field.ts';
import { checkChoice, checkFlags, checkKeys } from '../../schema/options.ts';
import { checkName, maker } from '../../schema/spec.ts';
import { toStored } from '../../schema/stored.ts';
import type { Fields } from '../../schema/types.ts';
import { type ComponentType, layoutOf } from '../types/components.ts';
import type { Signal, SignalKind } from '../types/signals.ts';
import { Parent } from './builtins.ts';

/** The last argument of `event`. */
export interface EventOptions {
  /** Whether a trigger goes on to the next entity unless an observer stops it. Otherwise an observer must ask. */
  bubbles?: boolean;
  /** The entity field that leads to the next entity. The default is `[Parent, 'entity']`. */
  along?: readonly [ComponentType, string];
}

/** The last argument of `message`. */
export interface MessageOptions {
  /** With `server`, clients may not send it. */
  from?: 'anyone' | 'server';
  /**
   * What follows if a system throws while its `each` is visiting one. By default the room ends. With `drop` the system
   * goes on to the next message, and with `kick` the sender also loses their seat. What it wrote before throwing stays.
   */
  onError?: 'end-room' | 'drop' | 'kick';
}

function signal<K extends SignalKind, F extends Fields>(
  kind: K,
  name: string,
  fields: F,
  options: EventOptions & MessageOptions,
): Signal<K, F> {
  const { bubbles = false, along = [Parent, 'entity'], from = 'anyone', onError = 'end-room' } = options;
  checkName(kind === 'message' ? 'a message' : `an ${kind}`, name);
  const spec = structSpec(name, fields);
  const layout = layoutOf(along[0]);
  const column = layout.column(along[1]);
  if (column.spec.kind !== 'entity') {
    throw new TypeError(`${name} cannot bubble along ${layout.name}.${column.name}. Name a field.entity().`);
  }
  const make = maker(name, (values): object => ({ type: make, value: toStored(spec, values, name) }));
  const bubbling = { layout, column, isDefault: bubbles };
  const type = Object.assign(make, { kind, fields, spec, bubbling, from, onError });
  return type as unknown as Signal<K, F>;
}

/** No fields. */
type None = Record<never, never>;

/** Defines an event, which stays inside the simulation: `send` it to the systems that read it, or `trigger` its observers. */
export function event<F extends Fields = None>(
  name: string,
  fields = {} as F,
  options: EventOptions = {},
): Signal<'event', F> {
  checkKeys(`Event ${name}`, options, ['bubbles', 'along']);
  checkFlags(`Event ${name}`, options, ['bubbles']);
  return signal('event', name, fields, options);
}

/**
 * Defines a message, which crosses the network either way. With `from: 'server'` clients may not send it, so it can
 * carry commands from the server's own code into a room.
 */
export function message<F extends Fields = None>(
  name: string,
  fields = {} as F,
  options: MessageOptions = {},
): Signal<'message', F> {
  checkKeys(`Message ${name}`, options, ['from', 'onError']);
  checkChoice(`The onError of ${name}`, options.onError ?? 'end-room', ['end-room', 'drop', 'kick']);
  checkChoice(`The sender of ${name}`, options.from ?? 'anyone', ['anyone', 'server']);
  return signal('message', name, fields, options);
}

/** Defines an effect, such as a sound: clients hear of it once, however often its tick is resimulated. */
export function effect<F extends Fields = None>(name: string, fields = {} as F): Signal<'effect', F> {
  return signal('effect', name, fields, {});
}
