import { existsSync, readdirSync, statSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Plugin } from 'esbuild';
import { esbuild } from '../../server/host/bundle.ts';
import * as retick from '../../shared/index.ts';
import type { Game } from '../../shared/sim/game-types.ts';
import { UsageError } from './command.ts';
import { EXAMPLES } from './own-package.ts';

const RUNNING = 'retick.running';

export interface LoadedGame {
  readonly game: Game;
  readonly file: string;
  /** All that the module exports. */
  readonly exports: Readonly<Record<string, unknown>>;
  /** The folder of a bundled example's page. */
  readonly page: string | undefined;
}

/** The game gets this very copy of Retick, and every other package from where the game is. */
const imports: Plugin = {
  name: 'imports',
  setup(plugin) {
    plugin.onResolve({ filter: /^retick$/ }, () => ({ path: 'retick', namespace: RUNNING }));
    plugin.onLoad({ filter: /./, namespace: RUNNING }, () => ({
      contents: `export const { ${Object.keys(retick)} } = globalThis[Symbol.for('${RUNNING}')];`,
    }));
    plugin.onResolve({ filter: /^[^./]/ }, async ({ path, resolveDir, kind, pluginData }) => {
      if (pluginData || kind === 'entry-point' || isBuiltin(path)) return undefined;
      const found = await plugin.resolve(path, { resolveDir, kind, pluginData: true });
      if (found.errors.length > 0 || !/\.[cm]?js$/.test(found.path)) return undefined;
      return { path: pathToFileURL(found.path).href, external: true };
    });
  },
};

async function importSource(file: string): Promise<Record<string, unknown>> {
  const folder = await mkdtemp(join(tmpdir(), 'retick-'));
  try {
    const outfile = join(folder, 'game.mjs');
    const { outputFiles } = await esbuild().build({
      entryPoints: [file],
      outfile,
      bundle: true,
      write: false,
      format: 'esm',
      platform: 'node',
      target: 'node20',
      sourcemap: 'inline',
      define: { 'import.meta.url': JSON.stringify(pathToFileURL(file).href) },
      plugins: [imports],
      logLevel: 'silent',
    });
    await writeFile(outfile, outputFiles[0].contents);
    Reflect.set(globalThis, Symbol.for(RUNNING), retick);
    process.setSourceMapsEnabled(true);
    return await import(pathToFileURL(outfile).href);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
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
  const exports = await importSource(file).catch((cause: Error) => {
    throw new Error(`${nameOrPath} could not be loaded: ${cause.message}`, { cause });
  });
  const game = exports.default as Game | undefined;
  if (game?.kind !== 'game') {
    throw new UsageError(`${nameOrPath} does not export a game. End it with: export default defineGame({ … }).`);
  }
  return { game, file, exports, page: isExample ? join(EXAMPLES, nameOrPath, 'page') : undefined };
}
