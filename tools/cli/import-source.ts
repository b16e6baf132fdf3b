// Imports a user's TypeScript or JavaScript with no build step: bundled in memory, and then run from a temporary file.
import { isUtf8 } from 'node:buffer';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BuildFailure, Plugin } from 'esbuild';
import { withEsbuild } from '../../server/static/esbuild.ts';
import * as retick from '../../shared/index.ts';

const RUNNING = 'retick.running';
const META = '__importMeta';

/** The entry points that a game's definition is made with. Physics is loaded only for a game that imports it. */
const ENTRIES: Record<string, () => Promise<object>> = {
  retick: async () => retick,
  'retick/physics2d': () => import('../../shared/physics/physics2d.ts'),
  'retick/physics3d': () => import('../../shared/physics/physics3d.ts'),
};

/** The game gets this very copy of Retick, and every other package from where the game is. */
const imports: Plugin = {
  name: 'imports',
  setup(plugin) {
    plugin.onResolve({ filter: /^retick(\/physics[23]d)?$/ }, ({ path }) => ({ path, namespace: RUNNING }));
    plugin.onLoad({ filter: /./, namespace: RUNNING }, async ({ path }) => {
      const [entry, key] = [await ENTRIES[path](), `${RUNNING}:${path}`];
      Reflect.set(globalThis, Symbol.for(key), entry);
      return { contents: `export const { ${Object.keys(entry)} } = globalThis[Symbol.for('${key}')];` };
    });
    plugin.onResolve({ filter: /^[^./]/ }, async ({ path, resolveDir, kind, pluginData }) => {
      if (pluginData || kind === 'entry-point' || isBuiltin(path)) return undefined;
      const found = await plugin.resolve(path, { resolveDir, kind, pluginData: true });
      if (found.errors.length > 0 || !/\.[cm]?js$/.test(found.path)) return undefined;
      return { path: kind === 'require-call' ? found.path : pathToFileURL(found.path).href, external: true };
    });
  },
};

/** Each module keeps its own `import.meta`, so that it finds the files beside it. */
const sources: Plugin = {
  name: 'sources',
  setup(plugin) {
    plugin.onLoad({ filter: /\.([cm]?[jt]sx?|json)$/, namespace: 'file' }, async ({ path }) => {
      const bytes = await readFile(path);
      // esbuild would put other letters in place of those of a legacy code page, without a word.
      if (!isUtf8(bytes) || bytes.subarray(0, 2).includes(0))
        return { errors: [{ text: `${relative('', path)} is not in UTF-8. Save it as that.` }] };
      if (!bytes.includes('import.meta') || path.endsWith('.json')) return undefined;
      const meta = JSON.stringify({ url: pathToFileURL(path), filename: path, dirname: dirname(path) });
      const contents = `${bytes}\nimport ${META} from "data:application/json;base64,${Buffer.from(meta).toString('base64')}";`;
      return { contents, loader: 'default' };
    });
  },
};

async function bundle(file: string, outfile: string): Promise<Uint8Array> {
  const require = `const require = (await import('node:module')).createRequire(${JSON.stringify(file)});`;
  try {
    const { outputFiles } = await withEsbuild(({ build }) =>
      build({
        entryPoints: [file],
        outfile,
        bundle: true,
        write: false,
        format: 'esm',
        platform: 'node',
        target: 'node20',
        sourcemap: 'inline',
        banner: { js: require },
        define: { 'import.meta': META },
        plugins: [imports, sources],
        logLevel: 'silent',
      }),
    );
    return outputFiles[0].contents;
  } catch (cause) {
    const faults = (cause as BuildFailure).errors?.map(({ text, location, pluginName }) =>
      location && !pluginName ? `${location.file}:${location.line}: ${text}` : text,
    );
    throw faults ? new BuildError(faults.join('\n'), { cause }) : cause;
  }
}

/** Its message has the places. */
class BuildError extends Error {}

export async function importSource(file: string): Promise<Record<string, unknown>> {
  const folder = await mkdtemp(join(tmpdir(), 'retick-'));
  try {
    const outfile = join(folder, 'game.mjs');
    await writeFile(outfile, await bundle(file, outfile));
    process.setSourceMapsEnabled(true);
    return await import(pathToFileURL(outfile).href);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Where in the user's own source an error was thrown, like `game.ts:12: `; empty if its stack does not say. */
export function placeOf(error: unknown): string {
  if (!(error instanceof Error) || error instanceof BuildError) return '';
  // Frames of the bundle are mapped to paths. Those of Retick, Node and packages stay URLs, or are under node_modules.
  const frames = [...String(error.stack).matchAll(/^ +at (?:.*? \()?((?:\/|[A-Z]:\\).*):(\d+):\d+\)?$/gm)];
  const [, path, line] = frames.find(([, each]) => !each.includes('node_modules')) ?? [];
  return path ? `${relative('', path)}:${line}: ` : '';
}
