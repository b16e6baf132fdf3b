import { existsSync, readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { errorMessage } from '../../server/errors.ts';
import type { ServeOptions } from '../../server/host/types.ts';
import type { Game } from '../../shared/game/game.ts';
import { UsageError } from './command.ts';
import { importSource, placeOf } from './import-source.ts';
import { EXAMPLES } from './own-package.ts';

export interface LoadedGame {
  readonly game: Game;
  readonly serveOptions: ServeOptions;
  readonly file: string;
  /** All that the module exports. */
  readonly exports: Readonly<Record<string, unknown>>;
  /** The folder of a bundled example's page. */
  readonly page: string | undefined;
}

/** The module that a path or the name of a bundled example stands for. */
export function findGame(nameOrPath: string): Pick<LoadedGame, 'file' | 'page'> {
  const examples = existsSync(EXAMPLES)
    ? readdirSync(EXAMPLES).filter((name) => existsSync(join(EXAMPLES, name, 'game.ts')))
    : [];
  const isExample = examples.includes(nameOrPath);
  const file = isExample ? join(EXAMPLES, nameOrPath, 'game.ts') : resolve(nameOrPath);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new UsageError(
      `There is no game at ${nameOrPath}. Give a .ts or .js file, or one of: ${examples.join(', ')}.`,
    );
  }
  return { file, page: isExample ? join(EXAMPLES, nameOrPath, 'page') : undefined };
}

/** What a game's module gives a server: its default export, and the options that it may export as `serveOptions`. */
export function gameOf(exports: LoadedGame['exports'], name: string): Pick<LoadedGame, 'game' | 'serveOptions'> {
  const { default: game, serveOptions = {} } = exports as { default?: Game; serveOptions?: ServeOptions };
  if (game?.kind !== 'game') {
    throw new UsageError(`${name} does not export a game. End it with: export default defineGame({ … }).`);
  }
  if (typeof serveOptions !== 'object' || serveOptions === null)
    throw new UsageError(`The serveOptions of ${name} must be an object, with options of serve.`);
  return { game, serveOptions };
}

/** Loads a `.ts` or `.js` module whose default export is a game, or a bundled example by its name. */
export async function loadGame(nameOrPath: string): Promise<LoadedGame> {
  const { file, page } = findGame(nameOrPath);
  const exports = await importSource(file).catch((cause) => {
    throw new Error(`${nameOrPath} could not be loaded: ${placeOf(cause)}${errorMessage(cause)}`, { cause });
  });
  return { ...gameOf(exports, nameOrPath), file, exports, page };
}
