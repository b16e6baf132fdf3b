// `retick dev`: a development server for a game that esbuild bundles, and a folder of static files.
import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { type AddressInfo, isIP } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join, relative, sep } from 'node:path';
import { pino } from 'pino';
import { errorCode, errorMessage } from '../../server/errors.ts';
import { bundleForPage } from '../../server/static/bundle.ts';
import { decodePath } from '../../server/static/references.ts';
import { StaticFiles } from '../../server/static/static-files.ts';
import { splitTarget } from '../../server/transport/node-http.ts';
import { writeBundle } from '../cli/import-source.ts';
import { type Builder, DevServer } from './dev-server.ts';
import type { GameModule, Problem } from './messages.ts';
import { buildProblemOf } from './problem.ts';
import { Watcher } from './watcher.ts';

/** What a broken build may be waiting for, such as a module that has yet to be written. */
const SOURCE = /\.([cm]?[jt]sx?|json)$/;
const MAX_WATCHED_FILES = 10_000;
const MAP_MARK = '//# sourceMappingURL=data:application/json;base64,';

export interface SiteOptions {
  /** The game's module. */
  readonly file: string;
  readonly folder: string | undefined;
  readonly port: number;
  readonly host: string;
  readonly print: Builder['print'];
}

/** Another site can point a name of its own at this machine, and would then be let read the pages. */
function isLocalName({ headers: { host = '' } }: IncomingMessage, ownHost: string): boolean {
  const name = host.replace(/:\d+$/, '').replace(/^\[|\]$/g, '');
  return isIP(name) !== 0 || name === ownHost || /(^|\.)(localhost|local)$/.test(name);
}

export class Site implements Builder {
  readonly print: Builder['print'];
  readonly dev: DevServer;
  private readonly options: SiteOptions;
  private readonly file: string;
  private readonly folder: string | undefined;
  private readonly scratch = realpathSync(mkdtempSync(join(tmpdir(), 'retick-dev-')));
  private readonly http: Server;
  private readonly watcher: Watcher;
  private readonly unwatchable = new Set<string>();
  private gameFiles = new Set<string>();
  /** Those that pages have loaded, or that went into their scripts. */
  private readonly pageFiles = new Set<string>();
  private readonly isBroken = { game: false, page: false };
  /** Made anew after each change, so that nothing it has cached is stale. */
  private files: Promise<StaticFiles> | undefined = undefined;

  constructor(options: SiteOptions) {
    this.options = options;
    this.print = options.print;
    this.file = realpathSync(options.file);
    this.folder = options.folder && realpathSync(options.folder);
    this.dev = new DevServer(this);
    this.watcher = new Watcher(
      (files) => this.changed(files),
      (folder, error) => this.noteUnwatchable(folder, error),
    );
    this.http = createServer((request, response) => {
      if (isLocalName(request, options.host)) this.respond(request, response).catch(() => response.destroy());
      else response.writeHead(403).end('Open this server by its address, or as localhost.');
    }).on('upgrade', (request, socket, head) => {
      if (!isLocalName(request, options.host)) socket.destroy();
      else if (!this.dev.pages.accept(request, socket, head)) void this.dev.forwardSocket(request, socket, head);
    });
  }

  /** Resolves with the port. A client that comes before the game has loaded waits for it. */
  async open(): Promise<number> {
    const { port, host } = this.options;
    await once(this.http.listen(port, host), 'listening').catch((cause) => {
      const remedy = errorCode(cause) === 'EADDRINUSE' ? 'Stop what uses it, or give another --port.' : cause.message;
      throw new Error(`Cannot listen on port ${port} of ${host}. ${remedy}`, { cause });
    });
    void this.dev.restart();
    return (this.http.address() as AddressInfo).port;
  }

  async close(): Promise<void> {
    this.watcher.close();
    this.http.close();
    await this.dev.close();
    this.http.closeAllConnections();
    rmSync(this.scratch, { recursive: true, force: true });
  }

  async build(): Promise<GameModule | Problem> {
    const { file } = this;
    const path = join(this.scratch, 'game.mjs');
    this.watch(this.gameFiles, [file]);
    try {
      const inputs = await writeBundle(file, path);
      this.gameFiles = new Set();
      this.watch(this.gameFiles, inputs);
      this.isBroken.game = false;
      return { from: 'bundle', path, name: relative('', file) };
    } catch (error) {
      const { problem, files } = buildProblemOf('The game could not be built', error, '');
      this.watch(this.gameFiles, files);
      this.isBroken.game = true;
      return problem;
    }
  }

  readonly findMap: Builder['findMap'] = async ({ pathname }) => {
    const found = await this.staticResponse(pathname, undefined);
    const script = found?.body instanceof Uint8Array ? Buffer.from(found.body) : undefined;
    const at = script?.lastIndexOf(MAP_MARK) ?? -1;
    if (!script || at === -1) return undefined;
    const map = JSON.parse(Buffer.from(script.toString('latin1', at + MAP_MARK.length), 'base64').toString());
    return { map, folder: dirname(join(this.folder as string, decodePath(pathname) ?? '')) };
  };

  private async respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { dev } = this;
    if (dev.pages.serveScript(request, response)) return;
    // Before the file is read. A page that is too new for its build only reloads once more.
    const tag = `\n<script type="module" async src="${dev.pages.scriptUrl}"></script>\n`;
    const isRead = request.method === 'GET' || request.method === 'HEAD';
    const found = isRead ? await this.staticResponse(splitTarget(request).path, request.headers.range) : undefined;
    if (!found || found.status === 404) return dev.forward(request, response);
    const { ETag, 'Last-Modified': modified, ...headers } = found.headers;
    response.writeHead(found.status, headers).write(found.body);
    response.end(found.status === 200 && String(headers['Content-Type']).startsWith('text/html') ? tag : '');
  }

  private async staticResponse(path: string, range: string | undefined) {
    const { folder } = this;
    if (!folder) return undefined;
    this.files ??= StaticFiles.open(folder, this.staticLog(), { bundle: (...args) => this.bundle(args[0], args[1]) });
    const found = await (await this.files).respond({ path, headers: range ? { range } : {} });
    const file = join(folder, decodePath(path.replace(/\/$/, '/index.html')) ?? '');
    if (found.status !== 404) this.watch(this.pageFiles, [file]);
    return found;
  }

  private async bundle(file: string, onUnknownEncoding: (file: string) => void): ReturnType<typeof bundleForPage> {
    this.watch(this.pageFiles, [file]);
    try {
      const built = await bundleForPage(file, onUnknownEncoding, false);
      this.watch(this.pageFiles, built.inputs);
      return built;
    } catch (error) {
      const { problem, files } = buildProblemOf('The page could not be built', error, dirname(file));
      this.watch(this.pageFiles, files);
      this.isBroken.page = true;
      this.dev.report(problem, 'page');
      throw error;
    }
  }

  /** Only its warnings are new, such as of a file that it withholds. */
  private staticLog() {
    const write = (line: string) => {
      const { msg, file, detail } = JSON.parse(line);
      if (detail) this.print('warn', `${relative('', file)}: ${msg}. ${detail}`);
    };
    return pino({ level: 'warn' }, { write });
  }

  private watch(set: Set<string>, files: readonly string[]): void {
    const news = files.filter((file) => !set.has(file) && !file.includes(`${sep}node_modules${sep}`));
    for (const file of news) if (set.size < MAX_WATCHED_FILES) set.add(file);
    for (const folder of new Set(news.map(dirname))) this.watcher.add(folder);
  }

  private changed(files: readonly string[]): void {
    const { isBroken, dev } = this;
    const isSource = files.some((file) => SOURCE.test(file));
    const isGame = files.some((file) => this.gameFiles.has(file)) || (isBroken.game && isSource);
    const isPage = files.some((file) => this.pageFiles.has(file)) || (isBroken.page && isSource);
    if (!isGame && !isPage) return;
    this.files = undefined;
    isBroken.page = false;
    if (isGame) void dev.restart();
    else dev.reloadPages();
  }

  private noteUnwatchable(folder: string, error: unknown): void {
    if (errorCode(error) === 'ENOENT' || this.unwatchable.has(folder)) return;
    this.unwatchable.add(folder);
    this.print('warn', `Saves in ${folder} will go unnoticed. ${errorMessage(error)}`);
  }
}
