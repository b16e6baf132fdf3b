import { relative, resolve, sep } from 'node:path';
import type { Plugin } from 'vite';
import { ENVIRONMENT } from './project.ts';

/** `page` is the page's folder, from the server's. */
const launcher = (
  page: string,
) => `// Runs \`retick serve\` on the built game and page. It takes that command's flags and variables.
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

const beside = (path) => fileURLToPath(new URL(path, import.meta.url));
const require = createRequire(import.meta.url);
const manifest = pathToFileURL(require.resolve('retick/package.json'));
process.argv.splice(2, 0, 'serve', beside('game.js'), '--static', beside(${JSON.stringify(page)}));
await import(new URL(require('retick/package.json').bin.retick, manifest).href);
`;

/** Writes `main.js` beside the built game. */
export const buildPlugin = (): Plugin => ({
  name: 'retick:build',
  apply: 'build',
  applyToEnvironment: ({ name }) => name === ENVIRONMENT,
  generateBundle() {
    const { root, environments } = this.environment.getTopLevelConfig();
    const [server, page] = [this.environment.config, environments.client].map(({ build }) =>
      resolve(root, build.outDir),
    );
    this.emitFile({
      type: 'asset',
      fileName: 'main.js',
      source: launcher(relative(server, page).replaceAll(sep, '/')),
    });
    // Whatever the project's own says.
    this.emitFile({ type: 'asset', fileName: 'package.json', source: '{ "type": "module" }\n' });
  },
});
