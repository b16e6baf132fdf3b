// The entry point `retick/vite`, for Vite's configuration.
import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Plugin } from 'vite';
import { checkKeys } from '../../../shared/schema/options.ts';
import { show } from '../../../shared/schema/spec.ts';
import { buildPlugin } from './build.ts';
import { guardPlugin } from './guard.ts';
import { ENVIRONMENT, type Project } from './project.ts';
import { servePlugin } from './serve.ts';

const OLDEST_VITE = 7;

/** Where the game is. Paths are relative to Vite's root. */
export interface RetickPluginOptions {
  /** The module whose default export is the game. The default is `src/game.ts`. */
  game?: string;
  /**
   * A module for the server to load in its place, which no page may import. Its default export is the game, often
   * extended, and it may export `serveOptions`.
   */
  server?: string;
}

/** Runs a game's server inside `vite`, and has `vite build` write both a page and a server. */
export function retick(options: RetickPluginOptions = {}): Plugin[] {
  checkKeys('retick', options, ['game', 'server']);
  for (const [name, path] of Object.entries(options)) {
    if (path !== undefined && typeof path !== 'string')
      throw new TypeError(`retick: ${name} must be the path of a module, but is ${show(path)}.`);
  }
  const { game = 'src/game.ts', server } = options;
  const project: Project = { root: '', entry: '', isEntrySecret: server !== undefined };

  const settings: Plugin = {
    name: 'retick',
    config(given) {
      const version = Number.parseInt(this?.meta?.viteVersion ?? '0', 10);
      if (version < OLDEST_VITE)
        throw new Error(`retick/vite needs Vite ${OLDEST_VITE} or later. Install it with: npm install -D vite@latest`);
      const outDir = given.build?.outDir ?? 'dist';
      return {
        // The game's server has no fallback to index.html either, and its own routes come after the files.
        appType: given.appType ?? 'mpa',
        // So that the built page also works behind a proxy, under a path such as /game/. A page with routes cannot.
        base: given.base ?? (given.appType === 'spa' ? '/' : './'),
        builder: {},
        worker: { plugins: () => [guardPlugin(project, true)] },
        environments: {
          client: { build: { outDir: given.environments?.client?.build?.outDir ?? join(outDir, 'client') } },
          [ENVIRONMENT]: {
            consumer: 'server',
            // The game must get the very copy that serves it, even one that is linked.
            resolve: { external: ['retick'] },
            build: {
              outDir: join(outDir, 'server'),
              ssr: true,
              target: 'node20',
              sourcemap: true,
              copyPublicDir: false,
              rollupOptions: {
                input: { game: resolve(given.root ?? '', server ?? game) },
                output: { entryFileNames: '[name].js' },
              },
            },
          },
        },
      };
    },
    configResolved({ root }) {
      project.root = root;
      project.entry = resolve(root, server ?? game);
      if (!statSync(project.entry, { throwIfNoEntry: false })?.isFile())
        throw new Error(
          `There is no game at ${project.entry}. Name its module, as in retick({ game: 'src/rules.ts' }).`,
        );
    },
  };
  return [settings, guardPlugin(project, false), servePlugin(project), buildPlugin()];
}

export default retick;
