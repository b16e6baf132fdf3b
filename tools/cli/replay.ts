// `retick replay …`: the commands that read recordings.

import { createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Game } from '../../shared/game/game.ts';
import { printable } from '../../shared/replay/error.ts';
import { Playback } from '../../shared/replay/playback.ts';
import { compareReplays } from '../replay/diff.ts';
import { CONTENTS, type Content, exportRows, schemasOf } from '../replay/export.ts';
import { csv, JSON_LINES } from '../replay/formats.ts';
import { summarise } from '../replay/summary.ts';
import { type VerifyReport, verifyReplay } from '../replay/verify.ts';
import { verifyMatch } from '../replay/verify-match.ts';
import { finish, integerIn, UsageError } from './command.ts';
import { loadGame } from './load-game.ts';
import { addReader, forEachFile, openFile, type ReadOptions, sourceOf, withProgress } from './replay-input.ts';
import { refuseExisting } from './replay-output.ts';
import { addTamper } from './replay-tamper.ts';
import { describeComparison, describeSummary, describeVerdict } from './replay-text.ts';
import { addView } from './replay-view.ts';

const tickNumber = integerIn(0, Number.MAX_SAFE_INTEGER);

export function addCommands(program: Command): void {
  const replay = program.command('replay').description('inspect, verify, compare, export and view recordings');

  addReader(replay, 'info <files...>', 'say what recordings hold; needs no game', { needsGame: false }).action(info);

  addReader(replay, 'verify <files...>', 'simulate recordings again, and name the first tick that differs')
    .option('--match', 'the files are the parts of one match, and must join up')
    .action(verify);

  addReader(replay, 'diff <file> [other-file]', 'find where two recordings, or two builds of a game, part')
    .option('--other-game <game>', 'the build that plays the second side')
    .action(diff);

  addReader(replay, 'export <file>', 'write inputs, events or state as JSON Lines or CSV')
    .addOption(
      new Option('--format <format>', 'the default is csv if --out ends in .csv, or else jsonl').choices([
        'jsonl',
        'csv',
      ]),
    )
    .addOption(
      new Option('--include <list>', `any of ${CONTENTS.join(', ')}`)
        .argParser(contents)
        .default(['inputs', 'events'], 'inputs,events'),
    )
    .option('--from <tick>', 'the first tick', tickNumber)
    .option('--to <tick>', 'the last tick', tickNumber)
    .option('--every <ticks>', 'list the state only this often', integerIn(1, 1e9), 1)
    .option('--out <file>', 'write there, and not to standard output')
    .option('--force', 'let --out replace a file')
    .action(exportFile);

  addView(replay);
  addTamper(replay);
}

function contents(text: string): Content[] {
  const chosen = text.split(',').map((word) => word.trim()) as Content[];
  if (chosen.every((word) => CONTENTS.includes(word))) return chosen;
  throw new InvalidArgumentError(`It must be one or more of ${CONTENTS.join(', ')}, joined by commas.`);
}

const info = (files: string[], options: ReadOptions) =>
  forEachFile(files, options, async (file) => {
    const recording = await openFile(file, options);
    const summary = await withProgress(`Reading ${file}`, (onProgress) => summarise(recording, onProgress));
    return [{ ok: true, ...summary }, describeSummary(file, summary)];
  });

async function verify(files: string[], options: ReadOptions & { match?: boolean }): Promise<void> {
  const { game } = await loadGame(options.game);
  if (options.match) return verifyParts(game, files, options);
  await forEachFile(files, options, async (file) => {
    const { source, ...open } = await sourceOf(file, options);
    const verdict = await withProgress(`Verifying ${file}`, (onProgress) =>
      verifyReplay(game, source, { ...open, onProgress }),
    );
    return [plainVerdict(verdict), describeVerdict(file, verdict)];
  });
}

function plainVerdict({ info, thrown, ...rest }: VerifyReport) {
  return { ...rest, ...info, thrown: thrown && { tick: thrown.tick, system: thrown.system, message: thrown.message } };
}

async function verifyParts(game: Game, files: string[], options: ReadOptions): Promise<void> {
  // So that a file which does not open is named.
  for (const file of files) await openFile(file, options);
  const given = await Promise.all(files.map((file) => sourceOf(file, options)));
  const [{ key, salvage }, sources] = [given[0], given.map(({ source }) => source)];
  const { parts, ...report } = await withProgress('Verifying', (onProgress) =>
    verifyMatch(game, sources, { key, salvage, onProgress }),
  );
  const span = `from tick ${parts[0].info.firstTick} to ${parts[parts.length - 1].info.lastTick}`;
  const text = [
    ...parts.map((part) => describeVerdict(files[part.source], part)),
    ...report.breaks.map((each) => each.split('\n').map(printable).join('\n')),
    report.ok ? `The match is whole ${span}.` : 'The match FAILED.',
  ];
  const listed = parts.map(({ source, ...part }) => ({ file: files[source], ...plainVerdict(part) }));
  finish({ ...report, files: listed }, options, text.join('\n'));
}

async function diff(file: string, otherFile: string | undefined, options: ReadOptions & { otherGame?: string }) {
  if (!otherFile && !options.otherGame)
    throw new UsageError('There is nothing to compare with. Give a second recording, or --other-game.');
  const { game } = await loadGame(options.game);
  const other = options.otherGame ? (await loadGame(options.otherGame)).game : game;
  const pair = [
    await Playback.start(game.blueprint, await openFile(file, options)),
    await Playback.start(other.blueprint, await openFile(otherFile ?? file, options)),
  ] as const;
  const comparison = await withProgress('Comparing', (onProgress) => compareReplays(pair, onProgress));
  finish(comparison, options, describeComparison(comparison));
}

interface ExportOptions extends ReadOptions {
  format?: 'jsonl' | 'csv';
  include: Content[];
  from?: number;
  to?: number;
  every: number;
  out?: string;
  force?: boolean;
}

async function exportFile(file: string, options: ExportOptions): Promise<void> {
  const { out, include, every } = options;
  if (options.json && !out) throw new UsageError('With --json the rows need a place of their own. Give --out.');
  if (out) refuseExisting(out, file, options);
  const { blueprint } = (await loadGame(options.game)).game;
  const playback = await Playback.start(blueprint, await openFile(file, options));
  const { firstTick, lastTick, ending } = playback.recording.info;
  const [from, to] = [Math.max(options.from ?? 0, firstTick), Math.min(options.to ?? Infinity, lastTick)];
  if (from > to) throw new UsageError(`No tick is chosen. The recording runs from tick ${firstTick} to ${lastTick}.`);
  const isCsv = options.format ? options.format === 'csv' : /\.csv$/i.test(out ?? '');
  const format = isCsv ? csv(schemasOf(blueprint, include)) : JSON_LINES;
  let rows = 0;
  await withProgress(`Exporting ${file}`, (onProgress) => {
    async function* text() {
      yield format.head;
      for await (const batch of exportRows(playback, { include, from, to, every }, onProgress)) {
        rows += batch.length;
        if (batch.length > 0) yield batch.map(format.line).join('');
      }
    }
    if (out) return pipeline(Readable.from(text()), createWriteStream(out));
    // A reader such as `head` may have seen enough, and any other fault of standard output is reported for all commands.
    return pipeline(Readable.from(text()), process.stdout, { end: false }).catch((error) => {
      if (error.syscall !== 'write') throw error;
    });
  });
  const result = { ok: true, ticks: to - Math.max(from - 1, firstTick), rows, out, ending };
  if (out) finish(result, options, `Wrote ${rows} rows to ${out}.`);
}
