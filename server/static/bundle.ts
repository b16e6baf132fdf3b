import { readFile } from 'node:fs/promises';
import { dirname, extname, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { BuildOptions, Plugin } from 'esbuild';
import { decodeSource } from '../user-files.ts';
import { inputsOf, withEsbuild } from './esbuild.ts';

/** `.js` once built, and `.ts` when run from source. */
const EXTENSION = extname(fileURLToPath(import.meta.url));

/** The path of one of Retick's own modules, given from the root of its source and without an extension. */
export const ownModule = (path: string): string => fileURLToPath(new URL(`../../${path}${EXTENSION}`, import.meta.url));

/** The entry points that run in a browser, and their modules. */
const PAGE_ENTRIES = new Map([
  ['retick', 'shared/index'],
  ['retick/physics2d', 'shared/physics/physics2d'],
  ['retick/physics3d', 'shared/physics/physics3d'],
  ['retick/client', 'client/index'],
  ['retick/devtools', 'tools/devtools/index'],
  ['retick/local', 'tools/local/index'],
  ['retick/react', 'client/react/index'],
]);

/** A page gets the Retick that serves it, so the two speak one protocol wherever the page's source is kept. */
const runningRetick: Plugin = {
  name: 'running-retick',
  setup(build) {
    build.onResolve({ filter: /^retick(\/|$)/ }, ({ path }) => {
      const module = PAGE_ENTRIES.get(path);
      if (module) return { path: ownModule(module) };
      return {
        errors: [{ text: `A page cannot import ${path}. Use one of: ${[...PAGE_ENTRIES.keys()].join(', ')}.` }],
      };
    });
    // Hooks work only with the page's own copy of React.
    build.onResolve({ filter: /^react$/ }, async ({ path, importer, kind, pluginData }) => {
      if (pluginData || !isOwn(importer)) return undefined;
      const found = await build.resolve(path, {
        kind,
        resolveDir: build.initialOptions.absWorkingDir,
        pluginData: true,
      });
      if (found.errors.length === 0) return { path: found.path };
      return { errors: [{ text: 'retick/react needs React. Install it with: npm install react react-dom' }] };
    });
  },
};

const FOR_BROWSER = {
  bundle: true,
  write: false,
  format: 'esm',
  platform: 'browser',
  target: 'es2022',
  logLevel: 'silent',
} satisfies BuildOptions;

const SERVER_ONLY = /^(node:|retick\/server$)/;

/** Leaves out what only a server can import, if nothing that the page uses needs it. */
const withoutServer: Plugin = {
  name: 'without-server',
  setup: ({ onResolve }) => onResolve({ filter: SERVER_ONLY }, () => ({ external: true, sideEffects: false })),
};

/**
 * Source text and all that it imports from its folder, as one ES module for a browser. It may take a game from a
 * module whose other exports need Node.
 */
export async function bundleForBrowser(entry: { contents: string; resolveDir: string }): Promise<string> {
  const plugins = [withoutServer, runningRetick];
  const { outputFiles, metafile } = await withEsbuild(({ build }) =>
    build({ ...FOR_BROWSER, stdin: { ...entry, loader: 'ts' }, metafile: true, plugins }),
  );
  const imported = Object.values(metafile.outputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  const needed = imported.find((path) => SERVER_ONLY.test(path));
  if (needed) throw new Error(`It needs ${needed}, which a browser does not have.`);
  return outputFiles[0].text;
}

const OWN_FOLDERS = ['shared', 'client', 'server', 'tools'].map(
  (folder) => dirname(ownModule(`${folder}/index`)) + sep,
);
/** Whether a file is one of Retick's own modules. */
export const isOwn = (file: string): boolean => OWN_FOLDERS.some((folder) => file.startsWith(folder));

const OWN_LIBRARIES = /[\\/]node_modules[\\/](msgpackr|fflate|@noble)[\\/].*\.m?js$/;

/**
 * Only the names of Retick and its libraries are shortened. A game may go by a class's name, or make a worker from a function's text, and
 * esbuild can keep either working but not both. Its stack traces stay readable, too.
 */
const sources = (onUnknownEncoding: (file: string) => void, isMinified: boolean): Plugin => ({
  name: 'sources',
  setup({ onLoad, esbuild }) {
    onLoad({ filter: /\.([cm]?[jt]sx?|json|txt)$/, namespace: 'file' }, async ({ path }) => {
      const { text, encoding } = decodeSource(await readFile(path));
      if (isMinified && (isOwn(path) || OWN_LIBRARIES.test(path))) {
        const options = { loader: EXTENSION === '.ts' ? 'ts' : 'js', format: 'esm', minifyIdentifiers: true } as const;
        return { contents: (await esbuild.transform(text, options)).code };
      }
      if (encoding === 'unknown') onUnknownEncoding(path);
      return encoding === 'utf-8' ? undefined : { contents: text, loader: 'default' };
    });
  },
});

/**
 * A page's module and all that it imports, and the files besides Retick's that went into it. It is minified, or else
 * ends with its source map.
 */
export async function bundleForPage(file: string, onUnknownEncoding: (file: string) => void, isMinified = true) {
  const absWorkingDir = dirname(file);
  const { outputFiles, metafile } = await withEsbuild(({ build }) =>
    build({
      ...FOR_BROWSER,
      entryPoints: [file],
      absWorkingDir,
      minifyWhitespace: isMinified,
      minifySyntax: isMinified,
      sourcemap: !isMinified && 'inline',
      define: { 'process.env.NODE_ENV': isMinified ? '"production"' : '"development"' },
      charset: 'utf8',
      metafile: true,
      plugins: [runningRetick, sources(onUnknownEncoding, isMinified)],
    }),
  );
  return { script: outputFiles[0].contents, inputs: inputsOf(metafile, absWorkingDir).filter((path) => !isOwn(path)) };
}

/** A script that does not parse is given back as it is. */
export const withoutComments = (script: string): Promise<string> =>
  withEsbuild(({ transform }) =>
    transform(script, { minifyWhitespace: true, legalComments: 'none', charset: 'utf8' }),
  ).then(
    ({ code }) => code,
    () => script,
  );
