// The game's process listens on a port of its own, on loopback. These pass it what comes to the port that pages know.
import { type IncomingMessage, type ServerResponse, request as send } from 'node:http';
import { connect } from 'node:net';
import { type Duplex, pipeline } from 'node:stream';

const HOST = '127.0.0.1';
const NOT_RUNNING = 'The game is not running. The terminal says why.';

export function forwardRequest(
  port: number | undefined,
  request: IncomingMessage,
  response: ServerResponse,
  path = request.url,
): void {
  const fail = () => {
    if (response.headersSent) response.destroy();
    else response.writeHead(503, { 'Content-Type': 'text/plain' }).end(NOT_RUNNING);
  };
  if (port === undefined) return fail();
  // Those that start with a colon are HTTP/2's.
  const headers = Object.fromEntries(Object.entries(request.headers).filter(([name]) => !name.startsWith(':')));
  const sent = send({ host: HOST, port, path, method: request.method, headers, agent: false }, (answer) => {
    const { connection, 'keep-alive': keepAlive, 'transfer-encoding': encoding, ...passed } = answer.headers;
    response.writeHead(answer.statusCode ?? 502, passed);
    pipeline(answer, response, () => {});
  });
  sent.on('error', fail);
  response.on('close', () => sent.destroy());
  request.pipe(sent);
}

export function forwardUpgrade(
  port: number | undefined,
  { method, url, rawHeaders }: IncomingMessage,
  socket: Duplex,
  head: Buffer,
  path = url,
): void {
  if (port === undefined) return void socket.end('HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n\r\n');
  const game = connect({ host: HOST, port, noDelay: true });
  const lines = rawHeaders.map((text, at) => (at % 2 === 0 ? `${text}: ` : `${text}\r\n`));
  game.write(`${method} ${path} HTTP/1.1\r\n${lines.join('')}\r\n`, 'latin1');
  game.write(head);
  pipeline(socket, game, socket, () => {
    socket.destroy();
    game.destroy();
  });
}
