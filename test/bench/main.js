// `npm run bench`. docs/performance.md says what each row measures.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Argument, Command, Option } from 'commander';
import { FIGURES, ROWS } from './catalogue.js';
import { toMarkdown, writeIntoDoc } from './report.js';
import { makeRunner } from './runner.js';

const ROUNDS = 3;

const program = new Command('npm run bench --')
  .addArgument(
    new Argument('[name...]', 'the rows and figures to measure (default: all)').choices(
      [...ROWS, ...FIGURES].map(({ name }) => name),
    ),
  )
  .option('--json', 'print one JSON object')
  .option('--quick', 'only show that it all runs: the figures mean nothing')
  .addOption(new Option('--write', 'put the results into docs/performance.md').conflicts('quick'))
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse();
const { json, quick: isQuick = false, write } = program.opts();
const names = program.args;
if (write && names.length > 0) program.error('error: --write replaces all the results, so it takes no names');

const scratchFolder = await mkdtemp(join(tmpdir(), 'retick-bench-'));
const run = makeRunner({ isQuick, rounds: isQuick ? 1 : ROUNDS, scratchFolder });

async function measureEach(entries, toResult) {
  const results = [];
  for (const entry of entries.filter(({ name }) => names.length === 0 || names.includes(name))) {
    if (process.stderr.isTTY) console.error(`${entry.name}…`);
    results.push(toResult(entry, await entry.measure(run)));
  }
  return results;
}

try {
  const rows = await measureEach(ROWS, ({ name, unit, target }, { ours, other }) => ({
    name,
    ours,
    other,
    unit,
    ratio: other / ours,
    target,
  }));
  const figures = await measureEach(FIGURES, ({ name, unit, limit }, value) => ({ name, value, unit, limit }));
  const markdown = toMarkdown({ rows, figures });
  console.log(json ? JSON.stringify({ rows, figures }) : markdown);
  if (write) await writeIntoDoc(markdown);
} finally {
  await rm(scratchFolder, { recursive: true, force: true });
}
