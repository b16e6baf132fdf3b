import { readFile, realpath, stat } from 'node:fs/promises';
import { extname, join, sep } from 'node:path';
import type { HttpResponse } from '../transport/transport.ts';
import { bundleForBrowser } from './bundle.ts';

/** Files are read whole, so larger ones belong on a web server. */
const MAX_FILE_BYTES = 64 << 20;
/** How long a bundle is reused, so that reloading shows an edit but a flood of requests does not start a flood of builds. */
const BUNDLE_LIFE_MS = 1000;

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.mjs': 'text/javascript; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.json': 'application/json',
  '.wasm': 'application/wasm',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.webp': 'image/webp',
  '.ico': 'image/x-icon',
  '.mp3': 'audio/mpeg',
  '.ogg': 'audio/ogg',
  '.woff2': 'font/woff2',
};

export const textResponse = (status: number, body: string): HttpResponse => ({
  status,
  headers: { 'Content-Type': TYPES['.txt'], 'X-Content-Type-Options': 'nosniff' },
  body,
});

/** Serves a folder. A request for `main.js` where there is only `main.ts` gets that, bundled. */
export class StaticFiles {
  private readonly root: string;
  private readonly onError: (error: unknown) => void;
  private readonly bundles = new Map<string, Promise<string>>();

  private constructor(root: string, onError: StaticFiles['onError']) {
    this.root = root;
    this.onError = onError;
  }

  static async open(folder: string, onError: StaticFiles['onError']): Promise<StaticFiles> {
    const found = await stat(folder).catch(() => undefined);
    if (!found?.isDirectory()) throw new Error(`The static folder ${folder} does not exist.`);
    return new StaticFiles(await realpath(folder), onError);
  }

  async respond(rawPath: string): Promise<HttpResponse> {
    const path = decode(rawPath.endsWith('/') ? `${rawPath}index.html` : rawPath);
    // Hidden files and parent folders both start with a dot.
    if (path === undefined || /[/\\]\./.test(path)) return textResponse(404, 'Not found.');
    const headers = {
      'Content-Type': TYPES[extname(path)] ?? 'application/octet-stream',
      'X-Content-Type-Options': 'nosniff',
      'Cache-Control': 'no-cache',
    };
    const file = await this.find(path);
    if (file) return { status: 200, headers, body: await readFile(file) };
    const source = path.endsWith('.js') ? await this.find(path.replace(/js$/, 'ts')) : undefined;
    if (!source) return textResponse(404, 'Not found.');
    return this.bundle(source).then(
      (body) => ({ status: 200, headers, body }),
      () => textResponse(500, 'The script could not be built. The server log says why.'),
    );
  }

  private async find(path: string): Promise<string | undefined> {
    const file = await realpath(join(this.root, path)).catch(() => undefined);
    if (!file?.startsWith(this.root + sep)) return undefined;
    const found = await stat(file);
    return found.isFile() && found.size <= MAX_FILE_BYTES ? file : undefined;
  }

  private bundle(source: string): Promise<string> {
    let bundle = this.bundles.get(source);
    if (bundle) return bundle;
    bundle = bundleForBrowser(source);
    this.bundles.set(source, bundle);
    void bundle.catch(this.onError).then(() => setTimeout(() => this.bundles.delete(source), BUNDLE_LIFE_MS).unref());
    return bundle;
  }
}

function decode(path: string): string | undefined {
  try {
    return path.startsWith('/') ? decodeURIComponent(path) : undefined;
  } catch {
    return undefined;
  }
}
