import { show } from './spec.ts';

/** Refuses misspelt options, which would otherwise be ignored in silence. */
export function checkKeys(what: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`${what}: expected an object of options, but got ${show(options)}.`);
  }
  for (const key of Object.keys(options)) {
    if (!known.includes(key)) throw new TypeError(`${what} has no option ${show(key)}. It has: ${known.join(', ')}.`);
  }
}

export function checkNumber(what: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && value >= min && value <= max) return value;
  throw new RangeError(`${what} must be a number from ${min} to ${max}, but is ${show(value)}.`);
}

export function checkInteger(what: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  throw new RangeError(`${what} must be a whole number from ${min} to ${max}, but is ${show(value)}.`);
}

export function checkChoice<T extends string>(what: string, value: T, choices: readonly T[]): T {
  if (choices.includes(value)) return value;
  throw new RangeError(`${what} must be one of ${choices.map(show).join(', ')}, but is ${show(value)}.`);
}

export function checkFunction(what: string, value: unknown): void {
  if (typeof value !== 'function') throw new TypeError(`${what} must be a function, but is ${show(value)}.`);
}

/** Of options that may be left out. Any other value would count as true, even `'false'`. */
export function checkFlags<T extends object>(what: string, options: T, keys: readonly (keyof T & string)[]): void {
  for (const key of keys) {
    if (options[key] === undefined || typeof options[key] === 'boolean') continue;
    throw new TypeError(`${what}: ${key} must be true or false, but is ${show(options[key])}.`);
  }
}

/** For what a game's code returned. The rest of an async function would run between ticks, on one end only. */
export function checkSync<T>(what: string, result: T): T {
  if (!(result instanceof Promise)) return result;
  throw new TypeError(`${what} cannot be async: a tick runs whole. Bring results in as messages.`);
}

export function checkText(what: string, value: unknown, maxLength: number): void {
  if (value === undefined || (typeof value === 'string' && value.length <= maxLength)) return;
  throw new TypeError(
    `${what} must be a string of up to ${maxLength} characters, but is ${typeof value === 'string' ? 'longer' : show(value)}.`,
  );
}
