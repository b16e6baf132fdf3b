// What a folder's pages can load. A module that none of them names may be the server's own, with its secrets.
import { readdir, stat } from 'node:fs/promises';
import { join, posix, sep } from 'node:path';
import { matchesOf, namesIn } from './references.ts';

/** Folders are listed from the top down, and no further than this. */
const MAX_ENTRIES = 50_000;
const PAGE = /\.x?html?$/i;
const NAMED = /\.(x?html?|m?js|[cm]?tsx?|json|webmanifest)$/i;
/** With no page to go by, as when the HTML is served from elsewhere. */
const USUAL_ENTRY = '/main.js';

/** A file as a browser gets it, less its comments. */
export interface Loaded {
  readonly names: readonly string[];
  /** For a bundle, the files that went into it. */
  readonly inputs?: readonly string[];
}

export const namesInPage = (html: string): string[] => {
  const base = /<base\s[^>]*href=["']?([^"'\s>]+)/i.exec(html)?.[1];
  const names = namesIn(html.replace(/<!--.*?-->/gs, ''));
  return base ? names.map((name) => (/^(\w+:|\/)/.test(name) ? name : base.replace(/[^/]*$/, '') + name)) : names;
};

/** The addresses of a folder's pages, scripts and JSON. Each `.ts` file is there as `.js` too. */
export async function listPaths(root: string): Promise<Set<string>> {
  const paths = new Set<string>();
  const folders = ['/'];
  let entries = 0;
  for (const folder of folders) {
    for (const entry of await readdir(join(root, folder), { withFileTypes: true }).catch(() => [])) {
      if (++entries > MAX_ENTRIES) return paths;
      if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
      const path = posix.join(folder, entry.name);
      const kind = entry.isSymbolicLink() ? await stat(join(root, path)).catch(() => entry) : entry;
      if (kind.isDirectory()) folders.push(path);
      else if (NAMED.test(path)) paths.add(path).add(path.replace(/\.ts$/, '.js'));
    }
  }
  return paths;
}

/** Follows names from the pages, through the scripts and JSON that they lead to, until it comes to `wanted`. */
export async function isReached(
  wanted: string,
  root: string,
  paths: ReadonlySet<string>,
  load: (path: string) => Promise<Loaded | undefined>,
): Promise<boolean> {
  const pages = [...paths].filter((path) => PAGE.test(path));
  const starts = pages.length > 0 ? pages : [USUAL_ENTRY];
  const certain = new Map(starts.map((path) => [path, posix.dirname(path)]));
  const guessed = new Map<string, string>();
  const visited = new Set<string>();
  const published = new Set<string>();
  const isHarmless = (file: string) =>
    published.has(file) ||
    file.includes(`${sep}node_modules${sep}`) ||
    (file.startsWith(root + sep) && !file.includes(`${sep}.`, root.length));

  while (!certain.has(wanted)) {
    const next = [...certain, ...guessed].find(([path]) => !visited.has(path));
    if (!next) return false;
    const [path, pageFolder] = next;
    visited.add(path);
    const loaded = await load(path);
    // A guess may bring out nothing that is hidden or outside the folder, unless a page has that already.
    if (!certain.has(path) && !(loaded?.inputs ?? []).every(isHarmless)) continue;
    if (path === wanted) return loaded?.inputs !== undefined;
    for (const input of loaded?.inputs ?? []) published.add(input);
    for (const name of loaded?.names ?? []) {
      // A worker's address is relative to the page, and an import's to the script.
      for (const match of matchesOf(name, [pageFolder, posix.dirname(path)], paths)) {
        const found = match.isCertain && certain.has(path) ? certain : guessed;
        if (!found.has(match.path)) found.set(match.path, pageFolder);
      }
    }
  }
  return true;
}
