// Real servers and clients on loopback. All that a test starts here ends with it.
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type ConnectOptions, connect } from 'retick/client';
import { type ServeOptions, serve } from 'retick/server';
import { onTestFinished, vi } from 'vitest';
import { type ClientOptions, WebSocket } from 'ws';
import { FrameKind, type Goodbye, readControl, type Welcome } from '../../shared/protocol/control.ts';
import game from './game.ts';
import { helloFrame, keepLog } from './virtual.ts';

export const GAME_FILE = 'test/server/game.ts';

export const until = <T>(condition: () => T | Promise<T>) => vi.waitUntil(condition, { timeout: 40_000, interval: 5 });

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'retick-server-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/**
 * For a server that must come back on the port that it had, or be told its address before it starts. It is below the
 * ports that the system hands out, so no other socket is given it meanwhile.
 */
export async function freePort(): Promise<number> {
  const server = createServer();
  const port = randomInt(20_000, 32_000);
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return freePort();
    throw error;
  }
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export async function start(options: ServeOptions = {}) {
  const { lines, logger } = keepLog();
  // A busy machine must not be taken for a slow room or hook, or for overload.
  const limits = { maxOverrunMs: 600_000, maxLoadPercent: 100, handshakeTimeoutMs: 40_000, ...options.limits };
  const server = await serve(game, { port: 0, logger, ...options, limits });
  onTestFinished(() => server.close());
  const get = (path: string) => fetch(`http://127.0.0.1:${server.port}${path}`);
  const health = async () => (await get('/healthz')).json();
  return Object.assign(server, { lines, get, health });
}

/** Runs the command line, with no variables but those given. */
export function run(args: string[], env: Record<string, string> = {}) {
  const child = spawn(process.execPath, ['dist/tools/cli/main.js', ...args], { env });
  const exited = once(child, 'close').then(([code]) => code as number | null);
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  const output = { lines: [] as Record<string, unknown>[], errors: '' };
  createInterface(child.stdout).on('line', (line) => output.lines.push(JSON.parse(line)));
  child.stderr.on('data', (data) => {
    output.errors += data;
  });
  const serving = async () => {
    const line = await until(() => {
      if (child.exitCode !== null) throw new Error(`The server ended: ${output.errors}`);
      return output.lines.find(({ msg }) => String(msg).startsWith('Serving'));
    });
    return line.url as string;
  };
  return { child, exited, output, serving };
}

/** A real client that draws frames. */
export async function play(url: string, options: ConnectOptions = {}) {
  const client = await connect(game, url, options);
  const frames = setInterval(() => client.update(), 16);
  onTestFinished(() => {
    clearInterval(frames);
    client.leave();
  });
  return client;
}

/** A bare socket, for what the real client would never do. */
export async function rawClient(url: string, options: ClientOptions = {}) {
  const socket = new WebSocket(url, options);
  onTestFinished(() => socket.terminate());
  const heard: { welcome?: Welcome; goodbye?: Goodbye; snapshots: Buffer[] } = { snapshots: [] };
  socket.on('message', (bytes: Buffer) => {
    const control = bytes[0] === FrameKind.control ? readControl(bytes) : undefined;
    if (control) Object.assign(heard, { [control.type]: control });
    else if (bytes[0] === FrameKind.snapshot) heard.snapshots.push(bytes);
  });
  socket.on('error', () => {});
  const closed = new Promise<number>((resolve) => socket.on('close', resolve));
  await once(socket, 'open');
  const join = async (hello?: Parameters<typeof helloFrame>[0]) => {
    socket.send(helloFrame(hello));
    await until(() => heard.snapshots.length > 0 || heard.goodbye);
    if (!heard.welcome) throw new Error(`Refused: ${heard.goodbye?.detail} (${heard.goodbye?.reason})`);
    return heard.welcome;
  };
  return { socket, heard, closed, join };
}
