// Retick's share of a page's script: for the smallest game, and with all that a browser can import.
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

async function gzippedBytes(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: fileURLToPath(new URL('.', import.meta.url)) },
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    // Or the checkout's own paths would lead to the source, and not to the package that users get.
    tsconfigRaw: {},
    write: false,
  });
  return gzipSync(outputFiles[0].contents, { level: 9 }).length;
}

export default async function measure() {
  const client = "export * from 'retick/client';";
  return {
    bytes: await gzippedBytes(`export { component, defineGame, field, mut, query, system } from 'retick'; ${client}`),
    allBytes: await gzippedBytes(`export * from 'retick'; ${client}`),
  };
}
