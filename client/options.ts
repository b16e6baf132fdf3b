import { MAX_TOKEN_LENGTH } from '../shared/protocol/control.ts';
import { LINK_LIMITS, type LinkConditions } from '../shared/protocol/link.ts';
import {
  checkFlags,
  checkFunction,
  checkInteger,
  checkKeys,
  checkNumber,
  checkText,
} from '../shared/schema/options.ts';
import { show } from '../shared/schema/spec.ts';
import type { ConnectOptions } from './types.ts';

export type Settings = Required<
  Pick<ConnectOptions, 'inputDelayTicks' | 'predictionWindowMs' | 'smoothingMs' | 'maxExtrapolationMs'>
>;

export const CONNECT_KEYS = [
  'room',
  'input',
  'joinOptions',
  'roomOptions',
  'spectate',
  'token',
  'resumeToken',
  'rememberSeat',
  'signal',
  'retryMs',
  'onMove',
  'link',
  'inputDelayTicks',
  'predictionWindowMs',
  'smoothingMs',
  'maxExtrapolationMs',
];

/** Conditions that check what is assigned to them. A bad one would otherwise throw under a snapshot, and lose it. */
export function checkedLink(given: Partial<LinkConditions> = {}): Required<LinkConditions> {
  const keys = [...Object.keys(LINK_LIMITS), 'datagrams'] as (keyof LinkConditions)[];
  checkKeys('link', given, keys);
  const link = {} as Required<LinkConditions>;
  for (const key of keys) {
    let kept: unknown;
    const set = (value: unknown) => {
      if (key === 'datagrams') checkFlags('link', { datagrams: value ?? null }, [key]);
      else checkNumber(`link.${key}`, value, 0, LINK_LIMITS[key]);
      kept = value;
    };
    set(given[key] ?? (key === 'datagrams' ? true : 0));
    Object.defineProperty(link, key, { enumerable: true, get: () => kept, set });
  }
  return Object.seal(link);
}

/** Checks all options, and fills in the defaults of those that tune prediction and the view. */
export function settle(options: ConnectOptions): Settings {
  checkKeys('connect', options, CONNECT_KEYS);
  checkText('room', options.room, 64);
  if (typeof options.token !== 'function') checkText('token', options.token, MAX_TOKEN_LENGTH);
  checkText('resumeToken', options.resumeToken, 256);
  if (options.input !== undefined) checkFunction('input', options.input);
  if (options.onMove !== undefined) checkFunction('onMove', options.onMove);
  if (options.signal !== undefined && typeof options.signal?.throwIfAborted !== 'function')
    throw new TypeError(`signal must be an AbortSignal, but is ${show(options.signal)}.`);
  checkNumber('retryMs', options.retryMs ?? 0, 0, Infinity);
  checkFlags('connect', options, ['spectate', 'rememberSeat']);
  checkedLink(options.link);
  return {
    inputDelayTicks: checkInteger('inputDelayTicks', options.inputDelayTicks ?? 0, 0, 60),
    predictionWindowMs: checkNumber('predictionWindowMs', options.predictionWindowMs ?? 1000, 50, 3000),
    smoothingMs: checkNumber('smoothingMs', options.smoothingMs ?? 200, 0, 5000),
    maxExtrapolationMs: checkNumber('maxExtrapolationMs', options.maxExtrapolationMs ?? 100, 0, 1000),
  };
}
