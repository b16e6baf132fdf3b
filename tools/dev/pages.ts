import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { dirname } from 'node:path';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { bundleForBrowser, ownModule } from '../../server/static/bundle.ts';
import { splitTarget } from '../../server/transport/node-http.ts';
import type { FromPage, PageState, Problem, SystemTimes, ToPage } from './messages.ts';

const MAX_MESSAGE_BYTES = 64 << 10;
/** Long enough for the pages to have reloaded. */
const NOTES_MS = 10_000;

/** The open pages of a development server. Each runs a small script, which shows problems and reloads the page. */
export class Pages {
  private readonly path: string;
  /** It is only in the HTML, which another site cannot read. So another site cannot hear of the user's source. */
  private readonly key = randomBytes(16).toString('hex');
  private readonly sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE_BYTES });
  private readonly hear: (message: FromPage) => Promise<void>;
  private script: Promise<string> | undefined = undefined;
  private build = 0;
  private isHalted = false;
  private problems: { game?: Problem; page?: Problem } = {};
  private notes: { lines: readonly string[]; untilMs: number } = { lines: [], untilMs: 0 };

  constructor(base: string, hear: (message: FromPage) => Promise<void>) {
    this.path = `${base}@retick/dev.js`;
    this.hear = hear;
  }

  /** The address of the script, for a page that is being served. */
  get scriptUrl(): string {
    return `${this.path}?${this.key}-${this.build}`;
  }

  get hasGameProblem(): boolean {
    return this.problems.game !== undefined;
  }

  /** Returns false for a request that is not for the script. */
  serveScript(request: IncomingMessage, response: ServerResponse): boolean {
    if (splitTarget(request).path !== this.path) return false;
    const main = ownModule('tools/dev/page/main');
    const contents = `import { followServer } from ${JSON.stringify(main)}; followServer(import.meta.url);`;
    this.script ??= bundleForBrowser({ contents, resolveDir: dirname(main) });
    this.script.then(
      (script) => response.writeHead(200, { 'Content-Type': 'text/javascript; charset=utf-8' }).end(script),
      () => {
        this.script = undefined;
        response.writeHead(500).end();
      },
    );
    return true;
  }

  /** Returns false for a socket that is not the script's. */
  accept(request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    const { path, query } = splitTarget(request);
    if (path !== this.path) return false;
    this.sockets.handleUpgrade(request, socket, head, (page) => {
      page.on('error', () => page.terminate());
      if (query.startsWith(`${this.key}-`)) {
        page.on('message', (data) => void this.read(String(data)).catch(() => page.terminate()));
        return page.send(JSON.stringify({ state: this.state }));
      }
      // It is from an earlier run of this server, or from elsewhere. It is told only to reload.
      this.sockets.clients.delete(page);
      page.send(
        JSON.stringify({ state: { build: '', isHalted: false, problem: undefined, notes: [] } } satisfies ToPage),
      );
      page.close();
    });
    return true;
  }

  halt(): void {
    this.isHalted = true;
    this.tellState();
  }

  show(problem: Problem, of: 'game' | 'page'): void {
    this.problems[of] = problem;
    this.tellState();
  }

  /** Forgets the game's problem, and that it has halted. With `only`, it does so if that is the problem, and says so. */
  clear(only?: Problem): void {
    if (only && this.problems.game !== only) return;
    this.problems.game = undefined;
    this.isHalted = false;
    if (only) this.tellState();
  }

  reload(notes: readonly string[] = []): void {
    this.build++;
    this.problems.page = undefined;
    this.notes = { lines: notes, untilMs: performance.now() + NOTES_MS };
    this.tellState();
  }

  tellTimes(times: SystemTimes): void {
    this.tell({ times });
  }

  close(): void {
    for (const page of this.sockets.clients) page.terminate();
    this.sockets.close();
  }

  private get state(): PageState {
    const { key, build, isHalted, problems, notes } = this;
    return {
      build: `${key}-${build}`,
      isHalted,
      problem: problems.game ?? problems.page,
      notes: performance.now() < notes.untilMs ? notes.lines : [],
    };
  }

  private async read(text: string): Promise<void> {
    await this.hear(JSON.parse(text));
  }

  private tellState(): void {
    this.tell({ state: this.state });
  }

  private tell(message: ToPage): void {
    const text = JSON.stringify(message);
    // A page that is stopped in a debugger reads nothing, and will want only the latest.
    for (const page of this.sockets.clients) if ('state' in message || page.bufferedAmount === 0) page.send(text);
  }
}
