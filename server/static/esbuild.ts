import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { Metafile } from 'esbuild';
import { errorMessage } from '../errors.ts';

type Esbuild = typeof import('esbuild');

const HELPER_ENDED = /^The service (was stopped|is no longer running)/;

/** How many helpers have been given up, so that builds that fail together do not stop each other's new one. */
let restarts = 0;

/** esbuild works in a helper process, and does not start another if that one is killed. This does. */
export async function withEsbuild<T>(work: (esbuild: Esbuild) => Promise<T>): Promise<T> {
  // `import` would scan all its source for exports, which takes longer than most builds.
  const esbuild: Esbuild = createRequire(import.meta.url)('esbuild');
  const before = restarts;
  try {
    return await work(esbuild);
  } catch (error) {
    if (!HELPER_ENDED.test(errorMessage(error))) throw error;
    if (restarts === before) {
      restarts++;
      void esbuild.stop();
    }
    return work(esbuild);
  }
}

/** Starts the helper ahead of the first build. If it cannot start, that build says so. */
export const startEsbuild = (): Promise<unknown> => withEsbuild((esbuild) => esbuild.transform('')).catch(() => {});

/** The files that went into a build. Its other inputs are made up, as for a `data:` address or an import with a pattern. */
export const inputsOf = ({ inputs }: Metafile, workingFolder: string): string[] =>
  Object.keys(inputs)
    .filter((path) => !/^(<|\(disabled\)|[\w.-]{2,}:)|\*/.test(path))
    .map((path) => resolve(workingFolder, path));
