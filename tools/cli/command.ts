// What all commands share: how they read numbers, and how they end.
import { InvalidArgumentError } from 'commander';

export const ExitCode = { ok: 0, failed: 1, usage: 2 } as const;

/** The command was given wrongly. Any other error counts as a failure. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

/** Reads an option as a number within bounds. */
export function numberIn(min: number, max: number, { isWhole = false } = {}): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? NaN : Number(text);
    if (value >= min && value <= max && (!isWhole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`It must be a ${isWhole ? 'whole ' : ''}number from ${min} to ${max}.`);
  };
}

export const integerIn = (min: number, max: number): ((text: string) => number) =>
  numberIn(min, max, { isWhole: true });

const jsonValue = (_: string, value: unknown) =>
  value instanceof Map || value instanceof Uint8Array ? [...value] : value;

/** Ends a command with its result: as one JSON object, or as text. */
export function finish(result: { readonly ok: boolean }, options: { json?: boolean }, text: string): void {
  process.stdout.write(`${options.json ? JSON.stringify(result, jsonValue) : text}\n`);
  process.exitCode = result.ok ? ExitCode.ok : ExitCode.failed;
}
