// Things that happen, as opposed to things that are. All three kinds have a name and fields.
import { structSpec } from '../schema/field.ts';
import { checkChoice, checkFlags, checkKeys } from '../schema/options.ts';
import { checkName, maker, type Stored, type StructSpec, show } from '../schema/spec.ts';
import { toStored } from '../schema/stored.ts';
import type { Fields, Plain } from '../schema/types.ts';
import { Parent } from './builtins.ts';
import { type ComponentType, layoutOf, type Schema } from './component.ts';
import type { Column, Layout } from './layout.ts';

/** An event stays within one world, a message crosses the network, and an effect is for the page to show. */
export type SignalKind = 'event' | 'message' | 'effect';

/** Any event, message or effect, where it is only named. */
export interface SignalType<K extends SignalKind = SignalKind, F extends Fields = Fields> extends Schema<F> {
  /** Whether it is an event, a message or an effect. */
  readonly kind: K;
  /** @internal */
  readonly spec: StructSpec;
  /** @internal The reference that an event bubbles along, and whether it does so unasked. */
  readonly bubbling: { readonly layout: Layout; readonly column: Column; readonly isDefault: boolean };
  /** @internal Who may put a message into the simulation. */
  readonly from: 'anyone' | 'server';
  /** @internal What follows when the handling of a message throws. */
  readonly onError: 'end-room' | 'drop' | 'kick';
}

/** An event, message or effect with its values. */
export interface Payload<K extends SignalKind = SignalKind> {
  /** The event, message or effect that it is a value of. */
  readonly type: SignalType<K>;
  /** @internal */
  readonly value: Stored;
}

/** An event, message or effect. Call it with all its fields to make a payload. */
export interface Signal<K extends SignalKind, F extends Fields> extends SignalType<K, F> {
  /** Makes a value to send. */
  (...values: keyof F extends never ? [] : [values: Plain<F>]): Payload<K>;
}

/** An event, as `event` defines it. */
export type EventType<F extends Fields = Fields> = SignalType<'event', F>;
/** A message, as `message` defines it. */
export type MessageType<F extends Fields = Fields> = SignalType<'message', F>;
/** An effect, as `effect` defines it. */
export type EffectType<F extends Fields = Fields> = SignalType<'effect', F>;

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

export function checkPayload<K extends SignalKind>(method: string, payload: Payload<K>, kind: K): Payload<K> {
  if (payload?.type?.kind === kind) return payload;
  const { kind: given, name } = (payload ?? {}) as Partial<SignalType>;
  if (given === kind) throw new TypeError(`${method} takes a payload. Call the ${kind} to make one: ${name}({ … }).`);
  const got = payload?.type ? `the ${payload.type.kind} ${payload.type.name}` : show(payload);
  throw new TypeError(`${method} takes a payload made by calling what ${kind}() returned, but got ${got}.`);
}
