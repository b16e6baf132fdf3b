import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'esbuild';

/** `.js` once built, and `.ts` when run from source. */
const EXTENSION = extname(fileURLToPath(import.meta.url));

/** The path of one of Retick's own modules, given from the root of its source and without an extension. */
export const ownModule = (path: string): string => fileURLToPath(new URL(`../../${path}${EXTENSION}`, import.meta.url));

/** Loaded at its first use. `import` would scan all its source for exports, which takes longer than most builds. */
export const esbuild = (): typeof import('esbuild') => createRequire(import.meta.url)('esbuild');

/** A page gets the Retick that serves it, so the two speak one protocol wherever the page's source is kept. */
const runningRetick: Plugin = {
  name: 'running-retick',
  setup(build) {
    build.onResolve({ filter: /^retick(\/|$)/ }, ({ path }) => {
      if (path === 'retick') return { path: ownModule('shared/index') };
      if (path === 'retick/client') return { path: ownModule('client/index') };
      return { errors: [{ text: `A page cannot import ${path}. Use 'retick' and 'retick/client'.` }] };
    });
  },
};

/** A module and all that it imports, as one ES module for a browser. `entry` is a file, or source text with its folder. */
export async function bundleForBrowser(entry: string | { contents: string; resolveDir: string }): Promise<string> {
  const { outputFiles } = await esbuild().build({
    ...(typeof entry === 'string' ? { entryPoints: [entry] } : { stdin: { ...entry, loader: 'ts' } }),
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
    plugins: [runningRetick],
    logLevel: 'silent',
  });
  return outputFiles[0].text;
}
