import { build } from 'esbuild';
import { root } from './typecheck.ts';

/** Source text with its imports, as a user's bundler makes it for a browser. `inputs` are the files that add to it. */
export async function bundle(contents: string, options = {}) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: root, loader: 'tsx' },
    absWorkingDir: root,
    bundle: true,
    write: false,
    metafile: true,
    format: 'esm',
    platform: 'browser',
    jsx: 'automatic',
    logLevel: 'silent',
    ...options,
  });
  const [{ inputs }] = Object.values(metafile.outputs);
  return { script: outputFiles[0].text, inputs: Object.keys(inputs).filter((path) => inputs[path].bytesInOutput > 0) };
}
