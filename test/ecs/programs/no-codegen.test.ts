import { execFileSync } from 'node:child_process';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { straight } from './ways.ts';

test('where a content security policy forbids generated code, random programs give the same results', () => {
  const seeds = [1, 2, 3, 4];
  const contents = `
    import { withRollbacks } from './ways.ts';
    let refusal;
    try { new Function(''); } catch (error) { refusal = error.name; }
    const runs = ${JSON.stringify(seeds)}.map(withRollbacks).map(({ notes, checksum }) => ({ notes, checksum }));
    console.log(JSON.stringify({ refusal, runs }));`;
  const resolveDir = new URL('.', import.meta.url).pathname;
  const [bundle] = buildSync({ stdin: { contents, resolveDir }, bundle: true, write: false }).outputFiles;
  const options = { input: bundle.text, encoding: 'utf8', maxBuffer: 1 << 26 };
  const output = execFileSync(process.execPath, ['--disallow-code-generation-from-strings', '-'], options);
  const runs = seeds.map(straight).map(({ notes, checksum }) => ({ notes, checksum }));
  expect(JSON.parse(output)).toEqual({ refusal: 'EvalError', runs });
});
