import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { Playback } from '../../shared/replay/playback.ts';
import { serveViewer } from '../viewer/server.ts';
import { finish, integerIn, UsageError } from './command.ts';
import { type LoadedGame, loadGame } from './load-game.ts';
import { onStop } from './process.ts';
import { addReader, openFile, type ReadOptions } from './replay-input.ts';

interface ViewOptions extends ReadOptions {
  port: number;
  draw?: string;
}

export function addView(replay: Command): void {
  addReader(replay, 'view <file>', 'serve a page, on this machine only, that steps through a recording')
    .option('--port <n>', 'the default is any free port', integerIn(0, 65_535), 0)
    .option('--draw <module>', "a module that exports draw; the default is the game's own, or draw.ts beside it")
    .action(view);
}

function findDrawing({ file, exports }: LoadedGame, chosen: string | undefined): string | undefined {
  if (chosen && !existsSync(chosen)) throw new UsageError(`There is no module at ${chosen} to draw with.`);
  if (chosen) return resolve(chosen);
  if (typeof exports.draw === 'function') return file;
  return ['draw.ts', 'draw.js'].map((name) => join(dirname(file), name)).find(existsSync);
}

async function view(file: string, options: ViewOptions): Promise<void> {
  const loaded = await loadGame(options.game);
  const recording = await openFile(file, options);
  // So that another game's recording is refused here, and not by a page.
  await Playback.start(loaded.game.blueprint, recording);
  const drawFile = findDrawing(loaded, options.draw);
  const { url, close } = await serveViewer({
    recording,
    title: basename(file),
    gameFile: loaded.file,
    drawFile,
    port: options.port,
  });
  const stopped = new Promise(onStop);
  const result = { ok: true, ticks: recording.info.lastTick - recording.info.firstTick, url };
  finish(result, options, `Viewing ${file} at ${url}\nPress Ctrl+C to stop.`);
  await stopped;
  await close();
}
