// What all commands share: how they read flags, and how they end.
import { type Command, CommanderError, InvalidArgumentError } from 'commander';
import { errorMessage } from '../../server/errors.ts';
import { toJson } from '../replay/formats.ts';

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

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError('It must be JSON, like {"name":"value"}.');
  }
}

/** In a script, an empty value is a variable that was not set. Going on without it could turn a check off. */
export function refuseEmptyFlags(command: Command): void {
  for (const option of command.options) {
    const name = option.attributeName();
    if (command.getOptionValue(name) === '' && command.getOptionValueSource(name) === 'cli')
      throw new UsageError(`${option.long} is empty. Give it a value, or leave it out.`);
  }
}

/** Bound now, since with `--json` all else that is written there is sent to standard error. */
const writeResult = process.stdout.write.bind(process.stdout);
let hasResult = false;

/** Gives a command's result: as one JSON object, or as text. */
export function finish<Result extends { ok: boolean }>(
  result: Result,
  options: { json?: boolean },
  text: string,
): void {
  writeResult(`${options.json ? toJson(result) : text}\n`);
  hasResult = true;
  process.exitCode = result.ok ? ExitCode.ok : ExitCode.failed;
}

/** Gives the reason why a command could not do its work. */
export function fail(error: unknown, { json }: { json?: boolean }): void {
  const isParser = error instanceof CommanderError;
  const message = errorMessage(error);
  if (json && !hasResult)
    finish({ ok: false, error: isParser ? message.replace(/^error: /, '') : message }, { json }, '');
  // The parser has printed its own.
  if (!isParser) console.error(process.env.RETICK_DEBUG ? error : `error: ${message}`);
  process.exitCode = isParser || error instanceof UsageError ? ExitCode.usage : ExitCode.failed;
}
