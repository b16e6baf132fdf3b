// Writes the examples as static folders, which play with no server: node scripts/demo.js [folder] [example…]
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const examples = fileURLToPath(new URL('../examples', import.meta.url));
const [out = 'demo', ...chosen] = process.argv.slice(2);
const mainOf = (name) => join(examples, name, 'page/main.ts');
// The panel is what can run a room in the page.
const hasPanel = (name) => existsSync(mainOf(name)) && readFileSync(mainOf(name), 'utf8').includes('panel.join(');

for (const name of chosen.length > 0 ? chosen : readdirSync(examples).filter(hasPanel)) {
  const folder = resolve(out, name);
  cpSync(join(examples, name, 'page'), folder, { recursive: true, filter: (file) => !file.endsWith('.ts') });
  const page = join(folder, 'index.html');
  writeFileSync(page, readFileSync(page, 'utf8').replace('<html', '<html data-offline'));
  await build({
    entryPoints: [mainOf(name)],
    outfile: join(folder, 'main.js'),
    bundle: true,
    minify: true,
    format: 'esm',
    // Or the checkout's own paths would lead to the source, and not to the package that users get.
    tsconfigRaw: {},
  });
  console.log(`Wrote ${folder}`);
}
