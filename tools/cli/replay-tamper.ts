import { writeFile } from 'node:fs/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { checkVerifier, type VerifierCheckReport } from '../replay/check-verifier.ts';
import type { Reseal } from '../replay/input-table.ts';
import { PARAMETERS, RESEALS, type Tamper, tamper } from '../replay/tamper.ts';
import { finish, integerIn, UsageError } from './command.ts';
import { loadGame } from './load-game.ts';
import { addReader, openFile, type ReadOptions, sourceOf, withProgress } from './replay-input.ts';
import { refuseExisting } from './replay-output.ts';

interface TamperOptions extends ReadOptions {
  edit?: Tamper[];
  reseal: Reseal;
  out?: string;
  force?: boolean;
  seed: number;
  runs: number;
}

const KINDS_HELP = Object.entries(PARAMETERS).map(([kind, names]) => `  ${kind.padEnd(14)}${names.join(', ')}`);

export function addTamper(replay: Command): void {
  addReader(replay, 'tamper <file>', 'check that verify catches random edits, or write a copy with the edits given')
    .option('--seed <n>', 'for the random edits', integerIn(0, Number.MAX_SAFE_INTEGER), 0)
    .option('--runs <n>', 'how many sets of random edits to try', integerIn(1, 1_000_000), 100)
    .option('--edit <json>', 'an edit, or an array of them; may be repeated', addEdits)
    .addOption(new Option('--reseal <what>', 'what to recompute in the copy').choices(RESEALS).default('signature'))
    .option('--out <file>', 'where the copy goes')
    .option('--force', 'let --out replace a file')
    .addHelpText(
      'after',
      `\nAn edit is like {"kind":"toggle","tick":30,"column":"1.fire"}. The kinds:\n${KINDS_HELP.join('\n')}`,
    )
    .action((file: string, options: TamperOptions) => (options.edit || options.out ? writeCopy : check)(file, options));
}

function addEdits(text: string, earlier: Tamper[] = []): Tamper[] {
  try {
    return earlier.concat(JSON.parse(text));
  } catch {
    throw new InvalidArgumentError('It must be JSON, such as {"kind":"toggle","tick":30,"column":"1.fire"}.');
  }
}

async function writeCopy(file: string, options: TamperOptions): Promise<void> {
  const { edit, out, reseal } = options;
  if (!edit || !out) throw new UsageError('To write a tampered copy, give both --edit and --out.');
  refuseExisting(out, file, options);
  const { game } = await loadGame(options.game);
  const { firstTick, lastTick } = (await openFile(file, options)).info;
  const { source, ...open } = await sourceOf(file, options);
  const bytes = await tamper(game, source, edit, { ...open, reseal }).catch((error) => {
    throw error instanceof TypeError || error instanceof RangeError ? new UsageError(error.message) : error;
  });
  await writeFile(out, bytes);
  const result = { ok: true, ticks: lastTick - firstTick, out, reseal, tampers: edit };
  finish(result, options, `Wrote the tampered copy to ${out}.`);
}

async function check(file: string, options: TamperOptions): Promise<void> {
  const { game } = await loadGame(options.game);
  const { source, ...open } = await sourceOf(file, options);
  const { seed, runs } = options;
  const result = await withProgress('Tampering', (onProgress) =>
    checkVerifier(game, source, { ...open, seed, runs, onProgress }),
  );
  finish(result, options, describe(result, open.key !== undefined));
}

function describe({ runs, refused, harmless, escaped }: VerifierCheckReport, isSigned: boolean): string {
  if (escaped) {
    const again = `--reseal ${escaped.reseal} --edit '${JSON.stringify(escaped.tampers)}'`;
    return `A tampered file got past verify. ${escaped.reason}\nThe smallest case found: ${again}`;
  }
  return [
    `None of ${runs} sets of edits got past verify.`,
    `  ${refused.nothing} raw edits were caught by the file's checksums`,
    ...(isSigned ? [`  ${refused.checksums} with those recomputed were caught by the signature`] : []),
    `  ${refused.signature} with everything recomputed were caught by a range check or the simulation`,
    `  ${harmless} changed nothing in the simulation`,
  ].join('\n');
}
