// One player over a real wire that is slow and loses packets. docs/performance.md has the method.
import { once } from 'node:events';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Command, Option } from 'commander';
import { build } from 'esbuild';
import { ADDRESSES, Network } from './network.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const options = new Command('bench:wire')
  .addOption(new Option('--game <name>').choices(['walker', 'arena']).default('walker'))
  .addOption(new Option('--client <kind>').choices(['node', 'chromium', 'firefox']).default('node'))
  .option('--no-datagrams', 'stay on the WebSocket')
  .option('--latency <ms>', 'the round trip', Number, 100)
  .option('--loss <percent>', 'each way', Number, 5)
  .option('--burst <packets>', 'the mean length of a run of losses', Number, 0)
  .option('--bytes-per-second <n>', 'a bottleneck each way', Number, 0)
  .option('--padding <bytes>', "added to each of the walker's snapshots", Number, 0)
  .option('--seconds <n>', 'how long to measure', Number, 120)
  .parse()
  .opts();

/** Both keep their own settings for WebRTC. They have no route to anything but the server. */
const BROWSERS = {
  chromium: (profile) => [
    ...['--headless', '--no-sandbox', '--disable-gpu', '--no-first-run', '--disable-background-networking'],
    ...['--disable-component-update', '--disable-sync', `--user-data-dir=${profile}`],
  ],
  firefox(profile) {
    const off = [
      'network.captive-portal-service',
      'network.connectivity-service',
      'app.normandy',
      'browser.newtabpage',
    ];
    writeFileSync(join(profile, 'user.js'), off.map((name) => `user_pref("${name}.enabled", false);\n`).join(''));
    return ['--headless', '--no-remote', '--profile', profile];
  },
};

// It is in the project, so that what is built here finds the package and its dependencies.
mkdirSync(here('../../../node_modules/.cache'), { recursive: true });
const folder = mkdtempSync(here('../../../node_modules/.cache/wire-'));
const network = new Network();
process.on('exit', () => {
  network.close();
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const dist = (path) => here(`../../../dist/${path}/index.js`);
const common = { bundle: true, format: 'esm', logLevel: 'error', tsconfigRaw: '{}' };
const useDist = {
  name: 'dist',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^retick/ }, ({ path }) => ({ path: dist(path.slice(7) || 'shared'), external: true })),
};
const entryPoints = [here('server.js'), here('client.js')];
await build({
  ...common,
  entryPoints,
  platform: 'node',
  plugins: [useDist],
  outdir: folder,
  outExtension: { '.js': '.mjs' },
});
await build({ ...common, entryPoints: [here('page/main.js')], outdir: join(folder, 'page') });
copyFileSync(here('page/index.html'), join(folder, 'page/index.html'));

await network.open(options);
const json = JSON.stringify(options);
const node = (name) => [process.execPath, join(folder, `${name}.mjs`), ADDRESSES.server, json];
const server = network.run('server', [...node('server'), join(folder, 'page')], ['ignore', 'pipe', 'inherit']);
const lines = createInterface(server.stdout);
const fail = (message) => () => {
  console.error(message);
  process.exit(1);
};
server.on('exit', fail('The server ended.'));
setTimeout(fail('The player did not report in time.'), (options.seconds + 120) * 1000);
await once(lines, 'line');

if (options.client === 'node') {
  network.run('client', node('client'), 'inherit').on('exit', (code) => code && fail('The player ended.')());
} else {
  const profile = join(folder, 'profile');
  mkdirSync(profile);
  const url = `http://${ADDRESSES.server}:3000/#${encodeURIComponent(json)}`;
  network.run('client', [options.client, ...BROWSERS[options.client](profile), url], 'ignore');
}
const [result] = await once(lines, 'line');
console.log(result);
process.exit();
