// What the replay commands share: their options, opening files, and showing progress.
import type { Command } from 'commander';
import { errorMessage } from '../../server/errors.ts';
import { recordingFile } from '../../server/recording/file-source.ts';
import { RecordingError } from '../../shared/replay/error.ts';
import { Recording } from '../../shared/replay/recording.ts';
import type { OnProgress } from '../replay/progress.ts';
import { ExitCode, finish } from './command.ts';
import { readKeyFile } from './secret-files.ts';

export interface ReadOptions {
  game: string;
  keyFile?: string;
  salvage?: boolean;
  json?: boolean;
}

const QUIET_MS = 1000;

export function addReader(parent: Command, usage: string, description: string, { needsGame = true } = {}): Command {
  const command = parent.command(usage).description(description);
  if (needsGame) command.requiredOption('--game <game>', 'the game that was recorded, as the server ran it');
  else command.option('--game <game>', 'ignored');
  return command
    .option('--key-file <file>', 'refuse a recording that this key did not sign')
    .option('--salvage', 'take a damaged recording as far as its last good record')
    .option('--json', 'print the result as one JSON object');
}

export async function sourceOf(file: string, { keyFile, salvage }: ReadOptions) {
  return { source: await recordingFile(file), key: keyFile ? await readKeyFile(keyFile) : undefined, salvage };
}

export async function openFile(file: string, options: ReadOptions): Promise<Recording> {
  const { source, ...open } = await sourceOf(file, options);
  const recording = await Recording.open(source, open).catch((error) => {
    throw error instanceof RecordingError ? new RecordingError(error.reason, `${file}: ${error.message}`) : error;
  });
  const { ending, lastTick } = recording.info;
  if (ending === 'cut') console.error(`${file} is cut short. It plays to its last whole record, at tick ${lastTick}.`);
  return recording;
}

type Outcome = [result: { ok: boolean; ticks: number }, text: string];

/** One file gives its own result. Of several, a bad one does not stop the rest, and the result lists them all. */
export async function forEachFile(files: string[], options: ReadOptions, work: (file: string) => Promise<Outcome>) {
  const results = [];
  for (const file of files) {
    try {
      const [result, text] = await work(file);
      results.push({ file, ...result });
      if (!options.json) console.log(text);
    } catch (error) {
      const message = errorMessage(error).includes(file) ? errorMessage(error) : `${file}: ${errorMessage(error)}`;
      results.push({
        file,
        ok: false,
        ticks: 0,
        error: message,
        fault: error instanceof RecordingError ? error.reason : null,
      });
      console.error(process.env.RETICK_DEBUG ? error : `error: ${message}`);
    }
  }
  const passed = results.filter(({ ok }) => ok).length;
  const all = {
    ok: passed === files.length,
    ticks: results.reduce((sum, { ticks }) => sum + ticks, 0),
    files: results,
  };
  if (options.json || files.length > 1)
    finish(files.length > 1 ? all : results[0], options, `${passed} of ${files.length} recordings are good.`);
  else process.exitCode = all.ok ? ExitCode.ok : ExitCode.failed;
}

/** Work that lasts over a second reports to standard error: on one line in a terminal, or else every five seconds. */
export async function withProgress<T>(label: string, work: (onProgress: OnProgress) => Promise<T>): Promise<T> {
  const { stderr } = process;
  const startedAt = performance.now();
  let dueAt = startedAt + QUIET_MS;
  const clearLine = '\r\x1b[K';
  try {
    return await work((done, total) => {
      const now = performance.now();
      if (now < dueAt || done === 0) return;
      dueAt = now + (stderr.isTTY ? 100 : 5000);
      const secondsLeft = Math.ceil(((now - startedAt) * (total - done)) / done / 1000);
      const line = `${label}: ${Math.floor((100 * done) / total)}%, about ${secondsLeft} s left`;
      stderr.write(stderr.isTTY ? clearLine + line.slice(-stderr.columns + 1) : `${line}\n`);
    });
  } finally {
    if (stderr.isTTY && dueAt > startedAt + QUIET_MS) stderr.write(clearLine);
  }
}
