// The configurations of docs/deployment.md, in the real programs. Only their addresses and TLS are the test's own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { listRooms } from 'retick/client';
import { serve } from 'retick/server';
import { describe, expect, onTestFinished, type TestContext, test } from 'vitest';
import { folderWith } from '../cli/run.ts';
import { launchChromium } from '../support/chromium.ts';
import { programPath, requireProgram } from '../support/programs.ts';
import { freePort, rawClient, start, until } from './sockets.ts';

const documented = (language: string) =>
  new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'ms').exec(readFileSync('docs/deployment.md', 'utf8'))?.[1] ?? '';

const PROXIES = {
  caddy: (port: number) => ({
    config: `{\n admin off\n default_bind 127.0.0.1\n}\n${documented('caddyfile').replace('play.example.com', `http://127.0.0.1:${port}`)}`,
    args: ['run', '--adapter', 'caddyfile', '--config', 'config'],
  }),
  nginx: (port: number) => ({
    // Run by root, it would look for a group named nobody. Run by anyone else, it ignores `user`.
    config: `daemon off; master_process off; user root; pid pid; events {}
      http {
        access_log off;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path .;`).join(' ')}
        ${documented('nginx')
          .replace('443 ssl', `127.0.0.1:${port}`)
          .replace(/ssl_cert.*/g, '')}
      }`,
    args: ['-p', '.', '-c', 'config', '-e', 'stderr'],
  }),
};

/** Gives the address at which the proxy has the game. */
async function startProxy(context: TestContext, name: keyof typeof PROXIES, serverPort: number): Promise<string> {
  requireProgram(context, name);
  const port = await freePort();
  const { config, args } = PROXIES[name](port);
  const cwd = folderWith({ config: config.replace(/:3000\b/, `:${serverPort}`) });
  const child = spawn(programPath(name), args, { cwd, env: { HOME: cwd }, stdio: ['ignore', 'ignore', 'pipe'] });
  const [said, exited] = [child.stderr.toArray(), once(child, 'exit')];
  onTestFinished(async () => void (child.kill('SIGKILL') && (await exited)));
  const base = `http://127.0.0.1:${port}/game`;
  await until(async () => {
    if (child.exitCode !== null) throw new Error(`${name} ended: ${await said}`);
    return fetch(`${base}/healthz`).then(
      ({ ok }) => ok,
      () => false,
    );
  });
  return base;
}

describe.each(['caddy', 'nginx'] as const)('behind %s', (name) => {
  test('a player has their own address whatever they claim, rooms are listed, and metrics are not public', async (context) => {
    const addresses: string[] = [];
    const authenticate = ({ address }) => String(addresses.push(address));
    const server = await start({ trustedProxies: ['127.0.0.1'], authenticate });
    const base = await startProxy(context, name, server.port);
    const from = {
      localAddress: process.platform === 'linux' ? '127.0.0.9' : undefined,
      headers: { 'X-Forwarded-For': '192.0.2.1' },
    };
    await (await rawClient(`${base.replace('http', 'ws')}/ws`, from)).join({ room: 'a' });
    expect(addresses).toEqual([from.localAddress ?? '127.0.0.1']);
    expect(await listRooms(`${base}/ws`)).toMatchObject([{ name: 'a' }]);
    for (const path of ['/metrics', '//metrics', '/%6detrics'])
      expect((await fetch(base + path)).status, path).toBe(404);
  });

  test.for(name === 'caddy' ? ['arena', 'starter'] : ['puck'])('%s plays in Chromium', async (example, context) => {
    requireProgram(context, 'chromium');
    const { default: game } = await import(`../../examples/${example}/game.ts`);
    const server = await serve(game, { port: 0, logger: false, static: join('examples', example, 'page') });
    onTestFinished(() => server.close());
    const base = await startProxy(context, name, server.port);
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 320, height: 200 } });
    const addresses: string[] = [];
    page.on('request', (request) => addresses.push(request.url()));
    await page.goto(`${base}?name=Ada`, { waitUntil: 'commit' });
    await until(() => server.rooms.size > 0);
    expect(addresses.filter((address) => !address.startsWith(base))).toEqual([]);
    expect(page.url()).toBe(`${base}/?name=Ada`);
  });
});
