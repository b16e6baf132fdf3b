// Keeps the server's code out of pages, where its secrets would be published and its rules could be read.
import { isBuiltin } from 'node:module';
import { isAbsolute, relative, resolve } from 'node:path';
import type { Plugin } from 'vite';
import type { Project } from './project.ts';

const NODE_ONLY = /^(retick\/(server|testing|vite)$|node:)/;
/** `server.ts`, `loot.server.ts` and all in a folder `server`. */
const SERVER_FILE = /(^|[\\/.])server(\.[cm]?[jt]sx?$|\.json$|[\\/])/;
const IN_PACKAGE = /(^|[\\/])node_modules[\\/]/;
const REMEDY = 'Move what both need into a module of its own, or use import type.';

/** A worker is built apart from its page, with plugins of its own. */
export function guardPlugin(project: Project, isWorker: boolean): Plugin {
  const fileOf = (id: string) => id.replace(/[?#].*/s, '');
  const nameOf = (id: string) => relative(project.root, fileOf(id));
  const isServers = (id: string) => {
    if (!isAbsolute(fileOf(id))) return false;
    const name = nameOf(id);
    if (project.isEntrySecret && name === nameOf(project.entry)) return true;
    return SERVER_FILE.test(name) && !IN_PACKAGE.test(name) && !name.startsWith('..');
  };

  return {
    name: 'retick:guard',
    enforce: 'pre',
    applyToEnvironment: ({ config }) => isWorker || config.consumer === 'client',
    // A small asset would become a `data:` address, which the last check could not tell from any other.
    config({ build: { assetsInlineLimit: limit } = {} }) {
      const assetsInlineLimit = (file: string, content: Buffer) =>
        !isServers(file) && (typeof limit === 'number' ? content.length < limit : limit?.(file, content));
      return { build: { assetsInlineLimit } };
    },
    async resolveId(source, importer, options) {
      // Vite's search for dependencies sees imports that are only of types, too.
      const isScan = 'scan' in options && options.scan;
      if (!importer || isScan || IN_PACKAGE.test(importer)) return undefined;
      const found = NODE_ONLY.test(source) ? undefined : await this.resolve(source, importer, options);
      // A package may have the name of one of Node's modules, as `events` does. Otherwise Vite gives an empty one.
      const isNodes = isBuiltin(source) && found?.id.includes('vite-browser-external');
      if (found === null || (found && !isNodes && !isServers(found.id))) return found;
      return this.error(`${nameOf(importer)} imports '${source}', which is server code, into a page. ${REMEDY}`);
    },
    // Asked for by its address, or as text, it has no importer to blame.
    load(id) {
      if (isServers(id)) this.error(`${nameOf(id)} is server code, and no page may load it.`);
    },
    generateBundle(_, bundle) {
      const copied = Object.values(bundle).flatMap((output) =>
        output.type === 'asset' ? output.originalFileNames : [],
      );
      const secret = copied.find((name) => isServers(resolve(project.root, name)));
      if (secret) this.error(`${secret} is server code, and a page names it as an asset.`);
    },
  };
}
