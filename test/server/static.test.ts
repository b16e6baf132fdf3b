// What the static folder gives out, and how.
import { linkSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { folderWith } from '../cli/run.ts';
import { launchChromium } from '../support/chromium.ts';
import { requireProgram } from '../support/programs.ts';
import { makeCertificate } from '../transport/certificate.ts';
import { onEachTransport } from '../transport/harness.ts';
import { GAME_FILE, play, run, start, until } from './sockets.ts';

const PAGE = '<script type="module" src="main.js"></script>';

/** Serves `page/` of a folder with these files. Its `ask` neither sends headers of its own nor unpacks anything. */
async function site(files: Record<string, string | Uint8Array>, options = (_folder: string) => ({})) {
  const folder = folderWith({ 'page/index.html': PAGE, ...files });
  const server = await start({ static: join(folder, 'page'), ...options(folder) });
  const ask = async (path: string, headers = {}) => {
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      httpGet({ host: '127.0.0.1', port: server.port, path, headers, agent: false }, resolve).on('error', reject),
    );
    return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
  };
  const served = async (...paths: string[]) => {
    const answers = await Promise.all(paths.map((path) => ask(path)));
    return paths.filter((_, index) => answers[index].status !== 404);
  };
  return Object.assign(server, { folder, ask, served });
}

describe('only what a page can load is served', () => {
  const SECRETS = {
    'keys.ts': 'export const KEY = "outside";',
    'page/.config.json': '{}',
    'page/rules.server.ts': 'export { KEY } from "../keys.ts";',
    'page/settings.ts': 'export { default } from "./.config.json";',
    'page/server/main.ts': 'export { KEY } from "../../keys.ts";',
  };

  test('no other module, as a bundle or as source, though comments name it', async () => {
    const { served, lines } = await site({
      ...SECRETS,
      'page/index.html': `${PAGE}<script src="old.js"></script><!-- <script src="settings.js"></script> -->`,
      'page/main.ts': 'import "./part.js"; // "rules.server.js"',
      'page/part.ts': 'console.log(1);',
      'page/old.js': '/* import "./server/main.js" */',
    });
    const modules = ['/main', '/part', '/rules.server', '/settings', '/server/main', '//settings', '/%73ettings'];
    expect(await served(...modules.flatMap((path) => [`${path}.js`, `${path}.ts`]))).toEqual(['/main.js']);
    const warnings = lines.filter(({ file }) => String(file).endsWith('settings.ts'));
    expect(warnings).toMatchObject([{ detail: expect.stringContaining('No page in the folder leads to it') }]);
  });

  test('a name that is wholly computed gets no module with hidden or outside imports of its own', async () => {
    const { served } = await site({
      ...SECRETS,
      'game.ts': 'export default 1;',
      'page/main.ts': 'import game from "../game.ts"; new Worker("./" + location.hash + ".js"); console.log(game);',
      'page/bot.ts': 'import game from "../game.ts"; postMessage(game);',
    });
    expect(await served('/bot.js', '/rules.server.js', '/settings.js', '/server/main.js')).toEqual(['/bot.js']);
  });

  test.each([
    '<script src=app/x.js></script>',
    '<script src="/app/x.js?v=2"></script>',
    '<script src="/game/app/x.js"></script>',
    '<script src="https://cdn.example.com/app/x.js"></script>',
    '<base href="app/"><script src="x.js"></script>',
    "<script type=module>import './app/x.js'</script>",
    '<script type="importmap">{"imports":{"x":"./app/x.js"}}</script>',
    '<script type="importmap">{"imports":{"lib/":"./app/"}}</script><script type="module">import "lib/x.js"</script>',
    '<script>fetch("list.json")</script>',
    '<script src="plain.js"></script>',
  ])('%s leads to a module', async (html) => {
    const { served } = await site({
      ...SECRETS,
      'page/more/page.html': '',
      'page/index.html': html,
      'page/list.json': '["app\\/x.js"]',
      'page/plain.js': 'import(base + "/app/" + name + ".js")',
      'page/app/x.ts': 'console.log(1);',
    });
    expect(await served('/app/x.js', '/settings.js')).toEqual(['/app/x.js']);
  });

  test('a folder with no page has main.js, and video in .ts files is no source', async () => {
    const folder = folderWith({ 'main.ts': '', 'other.ts': '', 'clip.ts': Buffer.alloc(564, 0x47) });
    const server = await start({ static: folder });
    const statuses = await Promise.all(
      ['/main.js', '/other.js', '/clip.ts'].map(async (path) => (await server.get(path)).status),
    );
    expect(statuses).toEqual([200, 404, 200]);
  });

  test('workers and dynamic imports load in Chromium, and names and function texts survive', async (context) => {
    requireProgram(context, 'chromium');
    const { port } = await site({
      'outside.ts': 'export const word = "outside";',
      'page/main.ts': `
        const answer = (worker) => new Promise((resolve) => { worker.onmessage = ({ data }) => resolve(data); });
        const level = \`./levels/\${location.hash.slice(1)}.js\`;
        class Goblin {}
        function inline() { const say = () => postMessage('inline'); say(); }
        globalThis.results = await Promise.all([
          answer(new Worker(new URL('./jobs/path finder.js', import.meta.url), { type: 'module' })),
          answer(new Worker(URL.createObjectURL(new Blob(['(' + inline + ')()'])))),
          import(level).then(({ word }) => word),
          import('./menu.js').then(({ word }) => word),
          new Goblin().constructor.name,
        ]);`,
      'page/jobs/path finder.ts': `new Worker('inner.js').onmessage = ({ data }) => postMessage(data);`,
      'page/jobs/inner.ts': `postMessage('nested');`,
      'page/levels/one.ts': `export { word } from '../../outside.ts';`,
      'page/menu.ts': `export const word = 'menü';`,
    });
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${port}/#one`);
    const results = await (await page.waitForFunction('globalThis.results')).jsonValue();
    expect(results).toEqual(['nested', 'inline', 'outside', 'menü', 'Goblin']);
  });

  test("no private key, and none of the server's own keys under any name", async () => {
    const { key, cert } = makeCertificate();
    const folder = folderWith({ 'old.txt': key, 'cert.pem': cert, jwt: 'j'.repeat(40), sign: 's'.repeat(40) });
    linkSync(join(folder, 'jwt'), join(folder, 'hard'));
    symlinkSync('sign', join(folder, 'soft'));
    const keys = ['--jwt-key-file', join(folder, 'jwt'), '--record-key-file', join(folder, 'sign')];
    const server = run(['serve', GAME_FILE, '--port', '0', '--static', folder, '--record', folder, ...keys]);
    const base = (await server.serving()).replace('ws:', 'http:');
    const served: string[] = [];
    for (const name of readdirSync(folder)) if ((await fetch(new URL(name, base))).ok) served.push(name);
    expect(served).toEqual(['cert.pem']);
  });

  test('a recording, only once it has ended', async () => {
    const { url, folder, served, rooms } = await site({}, (root) => ({ record: join(root, 'page/rec') }));
    const client = await play(url);
    await until(() => client.confirmed.tick > 5);
    const path = `/rec/${readdirSync(join(folder, 'page/rec')).find((name) => name.endsWith('.retick'))}`;
    expect(await served(path)).toEqual([]);
    rooms.get(client.room)?.close();
    await until(async () => (await served(path)).length === 1);
  });
});

onEachTransport((_, transport) => {
  test('a script is minified and compressed, is not sent twice, and shows an edit', async () => {
    const source = (word: string) =>
      `import { connect } from 'retick/client'; /* remark */ console.log(connect, '${word}');`;
    const { ask, folder } = await site({ 'page/main.ts': source('first') }, () => ({ transport }));
    const accepted = ['identity', 'gzip, br', 'br;q=0, gzip'];
    const [plain, br, gzip] = await Promise.all(accepted.map((each) => ask('/main.js', { 'Accept-Encoding': each })));
    expect(plain.body.toString()).not.toMatch(/remark|class BitReader/);
    expect([br, gzip].map(({ headers }) => [headers['content-encoding'], headers.vary])).toEqual([
      ['br', 'Accept-Encoding'],
      ['gzip', 'Accept-Encoding'],
    ]);
    expect([brotliDecompressSync(br.body).equals(plain.body), gunzipSync(gzip.body).equals(plain.body)]).toEqual([
      true,
      true,
    ]);

    const again = { 'If-None-Match': `"other", W/${br.headers.etag}`, 'Accept-Encoding': 'br' };
    expect(await ask('/main.js', again)).toMatchObject({ status: 304, headers: { etag: br.headers.etag } });
    expect((await ask('/main.js', { 'If-Modified-Since': br.headers['last-modified'] })).status).toBe(304);
    writeFileSync(join(folder, 'page/main.ts'), source('other'));
    await until(async () => (await ask('/main.js', again)).status === 200);
  });

  test('a file is served by ranges, and an edit shows at once', async () => {
    const { ask, folder } = await site({ 'page/a.mp3': '0123456789' }, () => ({ transport }));
    const part = async (Range: string, more = {}) => {
      const { status, headers, body } = await ask('/a.mp3', { Range, ...more });
      return `${status} ${headers['content-range']} ${body}`;
    };
    expect(await part('bytes=2-4')).toBe('206 bytes 2-4/10 234');
    expect(await part('bytes=8-99')).toBe('206 bytes 8-9/10 89');
    expect(await part('bytes=-3')).toBe('206 bytes 7-9/10 789');
    expect(await part('bytes=10-')).toBe('416 bytes */10 ');
    const { etag } = (await ask('/a.mp3')).headers;
    writeFileSync(join(folder, 'page/a.mp3'), 'abcdefghij');
    expect(await part('bytes=2-4', { 'If-Range': etag })).toBe('200 undefined abcdefghij');
  });
});

test("a game's assets have their types, whatever the case of their endings", async () => {
  const types = {
    'Hero.PNG': 'image/png',
    'sky.Jpeg': 'image/jpeg',
    'a.avif': 'image/avif',
    'a.gif': 'image/gif',
    'a.ktx2': 'image/ktx2',
    'a.ico': 'image/x-icon',
    'car.GLB': 'model/gltf-binary',
    'car.gltf': 'model/gltf+json',
    'a.wav': 'audio/wav',
    'a.ogg': 'audio/ogg',
    'a.mp3': 'audio/mpeg',
    'a.mp4': 'video/mp4',
    'a.webm': 'video/webm',
    'a.ttf': 'font/ttf',
    'a.WASM': 'application/wasm',
    'a.JS': 'text/javascript; charset=utf-8',
    'a.mjs': 'text/javascript; charset=utf-8',
    'a.json': 'application/json',
    'a.constructor': 'application/octet-stream',
    png: 'application/octet-stream',
  };
  const names = Object.keys(types);
  const { ask } = await site(Object.fromEntries(names.map((name) => [`page/${name}`, 'x'])));
  const seen = await Promise.all(names.map(async (name) => [name, (await ask(`/${name}`)).headers['content-type']]));
  expect(Object.fromEntries(seen)).toEqual(types);
});

test('pages and scripts in UTF-16 work, and one in a code page is named', async () => {
  const wide = (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le');
  const { ask, lines } = await site({
    'page/index.html': wide(PAGE),
    'page/main.ts': wide('import "./old.ts"; console.log("Zoë" as string);'),
    'page/old.ts': Buffer.from('console.log("René");', 'latin1'),
  });
  expect((await ask('/')).body.toString()).toBe(PAGE);
  expect((await ask('/main.js')).body.toString()).toMatch(/René.*Zoë/);
  expect(lines.filter(({ level, file }) => level === 40 && file)).toMatchObject([
    { file: expect.stringMatching(/old\.ts$/) },
  ]);
});

test('a script that does not build is logged, and is served once it is mended', async () => {
  const { ask, folder, lines } = await site({ 'page/main.ts': 'import "./absent.ts";' });
  expect((await ask('/main.js')).status).toBe(500);
  expect(JSON.stringify(lines)).toContain('absent.ts');
  writeFileSync(join(folder, 'page/absent.ts'), '');
  await until(async () => (await ask('/main.js')).status === 200);
});

test.runIf(process.platform === 'linux')("scripts are built after esbuild's helper was killed", async () => {
  const folder = folderWith({
    'index.html': '<script src="a.js"></script><script src="b.js"></script>',
    'a.ts': '',
    'b.ts': '',
  });
  const { child, serving } = run(['serve', GAME_FILE, '--port', '0', '--static', folder]);
  const base = (await serving()).replace('ws:', 'http:');
  const helpers = () => readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8').match(/\d+/g) ?? [];
  expect(helpers()).toHaveLength(1);
  process.kill(Number(helpers()[0]), 'SIGKILL');
  await until(() => helpers().length === 0);
  const responses = await Promise.all(['a.js', 'b.js'].map((name) => fetch(new URL(name, base))));
  expect(responses.map(({ status }) => status)).toEqual([200, 200]);
});
