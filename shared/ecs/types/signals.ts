import { type Stored, type StructSpec, show } from '../../schema/spec.ts';
import type { Fields, Plain, Schema } from '../../schema/types.ts';
import type { Column, Layout } from '../storage/layout.ts';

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

export function checkPayload<K extends SignalKind>(method: string, payload: Payload<K>, kind: K): Payload<K> {
  if (payload?.type?.kind === kind) return payload;
  const { kind: given, name } = (payload ?? {}) as Partial<SignalType>;
  if (given === kind) throw new TypeError(`${method} takes a payload. Call the ${kind} to make one: ${name}({ … }).`);
  const got = payload?.type ? `the ${payload.type.kind} ${payload.type.name}` : show(payload);
  throw new TypeError(`${method} takes a payload made by calling what ${kind}() returned, but got ${got}.`);
}
