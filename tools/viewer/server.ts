// Serves the viewer's page, the game bundled into it, and ranges of one recording. The page does the simulating.
import { dirname } from 'node:path';
import { errorMessage } from '../../server/errors.ts';
import { bundleForBrowser, ownModule } from '../../server/static/bundle.ts';
import { chooseTransport } from '../../server/transport/choose.ts';
import type { HttpRequest, HttpResponse } from '../../server/transport/transport.ts';
import type { Recording } from '../../shared/replay/recording.ts';
import { MARKUP } from './markup.ts';
import type { ViewerSettings } from './page/main.ts';
import { STYLE } from './style.ts';

export interface ViewerOptions {
  readonly recording: Recording;
  readonly title: string;
  readonly gameFile: string;
  readonly drawFile: string | undefined;
  readonly port: number;
}

const HOST = '127.0.0.1';
/** Another site can point its own name at this machine, and would then be let read the recording and the game. */
const LOOPBACK = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/;
const HEADERS = {
  'Cache-Control': 'no-store',
  'X-Content-Type-Options': 'nosniff',
  'Cross-Origin-Resource-Policy': 'same-origin',
  // Queries run faster when they may generate code.
  'Content-Security-Policy': "default-src 'self' data: blob:; script-src 'self' 'unsafe-eval'; frame-ancestors 'none'",
};

const reply = (status: number, type: string, body: HttpResponse['body']): HttpResponse => ({
  status,
  headers: { ...HEADERS, 'Content-Type': typeof body === 'string' ? `${type}; charset=utf-8` : type },
  body,
});

function bundle({ recording, title, gameFile, drawFile }: ViewerOptions): Promise<string> {
  const settings: ViewerSettings = { title, bytes: recording.info.bytes, signature: recording.info.signature };
  const contents = `
    import game from ${JSON.stringify(gameFile)};
    import { startViewer } from ${JSON.stringify(ownModule('tools/viewer/page/main'))};
    ${drawFile ? `import { draw } from ${JSON.stringify(drawFile)};` : 'const draw = undefined;'}
    startViewer(game, draw, ${JSON.stringify(settings)});`;
  return bundleForBrowser({ contents, resolveDir: dirname(gameFile) }).catch((cause) => {
    const advice = 'Give --game a module that exports the game with all its rules, and starts nothing of the server.';
    throw new Error(`The viewer runs the game and its drawing in a browser, but: ${errorMessage(cause)}\n${advice}`, {
      cause,
    });
  });
}

export async function serveViewer(options: ViewerOptions): Promise<{ url: string; close(): Promise<void> }> {
  const { bytes } = options.recording.container;
  const files = new Map([
    ['/', reply(200, 'text/html', MARKUP)],
    ['/viewer.css', reply(200, 'text/css', STYLE)],
    ['/viewer.js', reply(200, 'text/javascript', await bundle(options))],
  ]);

  async function respond({ method, host, path, query }: HttpRequest): Promise<HttpResponse> {
    if (!LOOPBACK.test(host)) return reply(403, 'text/plain', `The viewer answers only at ${HOST} or localhost.\n`);
    if (method !== 'GET' && method !== 'HEAD') return reply(405, 'text/plain', 'The viewer only reads.\n');
    if (path !== '/recording') return files.get(path) ?? reply(404, 'text/plain', 'Not found.\n');
    const [offset, length] = /^offset=(\d+)&length=(\d+)$/.exec(query)?.slice(1).map(Number) ?? [];
    if (!(offset + length <= bytes.size)) return reply(416, 'text/plain', 'That range is not in the recording.\n');
    return reply(200, 'application/octet-stream', await bytes.read(offset, length));
  }

  const { transport } = await chooseTransport('ws');
  const listener = await transport.listen({
    host: HOST,
    port: options.port,
    maxFrameBytes: 1,
    maxBufferedBytes: 1,
    idleTimeoutSeconds: 0,
    accept(socket) {
      socket.close(1008, 'The viewer has no socket.');
      return { message() {}, closed() {} };
    },
    respond,
  });
  return { url: `http://${HOST}:${listener.port}/`, close: () => listener.close() };
}
