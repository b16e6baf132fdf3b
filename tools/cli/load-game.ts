import { existsSync, readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { errorMessage } from '../../server/errors.ts';
import type { Game } from '../../shared/sim/game-types.ts';
import { UsageError } from './command.ts';
import { importSource, placeOf } from './import-source.ts';
import { EXAMPLES } from './own-package.ts';

export interface LoadedGame {
  readonly game: Game;
  readonly file: string;
  /** All that the module exports. */
  readonly exports: Readonly<Record<string, unknown>>;
  /** The folder of a bundled example's page. */
  readonly page: string | undefined;
}

/** Loads a `.ts` or `.js` module whose default export is a game, or a bundled example by its name. */
export async function loadGame(nameOrPath: string): Promise<LoadedGame> {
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
  const exports = await importSource(file).catch((cause) => {
    throw new Error(`${nameOrPath} could not be loaded: ${placeOf(cause)}${errorMessage(cause)}`, { cause });
  });
  const game = exports.default as Game | undefined;
  if (game?.kind !== 'game') {
    throw new UsageError(`${nameOrPath} does not export a game. End it with: export default defineGame({ … }).`);
  }
  return { game, file, exports, page: isExample ? join(EXAMPLES, nameOrPath, 'page') : undefined };
}
