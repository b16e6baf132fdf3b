import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { programPath } from './programs.ts';

/** Tests talk to localhost only. Whatever else Firefox asks for goes to a proxy that is the test's own server. */
const preferencesFor = (port: number) => ({
  'network.proxy.type': 1,
  'network.proxy.http': '127.0.0.1',
  'network.proxy.http_port': port,
  'network.proxy.ssl': '127.0.0.1',
  'network.proxy.ssl_port': port,
  'network.proxy.failover_direct': false,
  'network.proxy.allow_bypass': false,
  'network.dns.disablePrefetch': true,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'app.normandy.enabled': false,
  'browser.newtabpage.enabled': false,
});

/** Runs an expression that gives a promise of a string, in a page of a headless Firefox. It needs no driver. */
export async function runInFirefox(script: string, timeoutMs: number): Promise<string> {
  const files = new Map([
    ['/', ['text/html', '<script src="/script.js"></script>']],
    ['/script.js', ['text/javascript', `${script}.then((body) => fetch('/result', { method: 'POST', body }));`]],
  ]);
  const server = createServer(async (request, response) => {
    if (request.url === '/result') server.emit('result', await text(request));
    const [type, body] = files.get(request.url) ?? ['text/plain', ''];
    response.writeHead(body ? 200 : 404, { 'Content-Type': `${type}; charset=utf-8` }).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const profile = await mkdtemp(join(tmpdir(), 'retick-firefox-'));
  const lines = Object.entries(preferencesFor(port)).map((pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`);
  await writeFile(join(profile, 'user.js'), lines.join('\n'));
  const args = ['--headless', '--no-remote', '--profile', profile, `http://127.0.0.1:${port}/`];
  // In a group of its own, since the program may be a script that starts the browser.
  const firefox = spawn(programPath('firefox'), args, { stdio: 'ignore', detached: true });
  const exit = once(firefox, 'exit');
  try {
    const failure = exit.then(([code]) => Promise.reject(new Error(`Firefox ended with code ${code}, and no result.`)));
    const [result] = await Promise.race([once(server, 'result', { signal: AbortSignal.timeout(timeoutMs) }), failure]);
    return result;
  } finally {
    if (firefox.exitCode === null) process.kill(-firefox.pid, 'SIGKILL');
    await exit;
    server.close().closeAllConnections();
    await rm(profile, { recursive: true, force: true, maxRetries: 5 });
  }
}
