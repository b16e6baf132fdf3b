// Imports a user's TypeScript or JavaScript with no build step: bundled into a temporary file, and run from there.
import { isUtf8 } from 'node:buffer';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BuildFailure, Plugin } from 'esbuild';
import { inputsOf, withEsbuild } from '../../server/static/esbuild.ts';
import * as retick from '../../shared/index.ts';

const RUNNING = 'retick.running';
const META = '__importMeta';

/** The entry points that a game's definition is made with. Physics is loaded only for a game that imports it. */
const ENTRIES: Record<string, () => object | Promise<object>> = {
  retick: () => retick,
  'retick/physics2d': () => import('../../shared/physics/physics2d.ts'),
  'retick/physics3d': () => import('../../shared/physics/physics3d.ts'),
};

/** The game gets this very copy of Retick, and every other package from where the game is. */
const imports: Plugin = {
  name: 'imports',
  setup(plugin) {
    plugin.onResolve({ filter: /^retick(\/physics[23]d)?$/ }, ({ path }) => ({ path, namespace: RUNNING }));
    plugin.onLoad({ filter: /./, namespace: RUNNING }, async ({ path }) => {
      // The bundle may run in another process, which then loads them for itself. CommonJS could not await.
      const entry = `${path === 'retick' ? '' : 'await '}globalThis[Symbol.for('${RUNNING}')]['${path}']()`;
      return { contents: `export const { ${Object.keys(await ENTRIES[path]())} } = ${entry};` };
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
    plugin.onLoad({ filter: /\.([cm]?[jt]sx?|json)$/i, namespace: 'file' }, async ({ path }) => {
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

/** Writes a module and all that it imports to `outfile`, for `importBundle`. Returns the files that went into it. */
export async function writeBundle(file: string, outfile: string): Promise<string[]> {
  const require = `const require = (await import('node:module')).createRequire(${JSON.stringify(file)});`;
  try {
    const { metafile } = await withEsbuild(({ build }) =>
      build({
        entryPoints: [file],
        outfile,
        bundle: true,
        metafile: true,
        format: 'esm',
        platform: 'node',
        target: 'node20',
        sourcemap: 'inline',
        banner: { js: require },
        // Where file names have no case, an extension may be in capitals.
        loader: { '.TS': 'ts', '.JS': 'js' },
        define: { 'import.meta': META },
        plugins: [imports, sources],
        logLevel: 'silent',
      }),
    );
    return inputsOf(metafile, process.cwd());
  } catch (cause) {
    const faults = (cause as BuildFailure).errors?.map(({ text, location, pluginName }) =>
      location && !pluginName ? `${location.file}:${location.line}: ${text}` : text,
    );
    throw faults ? new BuildError(faults.join('\n'), { cause }) : cause;
  }
}

/** Its message has the places. */
class BuildError extends Error {}

export function importBundle(outfile: string): Promise<Record<string, unknown>> {
  Reflect.set(globalThis, Symbol.for(RUNNING), ENTRIES);
  process.setSourceMapsEnabled(true);
  return import(pathToFileURL(outfile).href);
}

export async function importSource(file: string): Promise<Record<string, unknown>> {
  const folder = await mkdtemp(join(tmpdir(), 'retick-'));
  try {
    const outfile = join(folder, 'game.mjs');
    await writeBundle(file, outfile);
    return await importBundle(outfile);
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
