import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { bundle } from '../support/bundle.ts';
import { root } from '../support/typecheck.ts';
import { BOTH } from './both.ts';
import { recordPlayground } from './recorded.ts';

const matches = BOTH.map(recordPlayground);
const node = (...args) => promisify(execFile)(process.execPath, args, { cwd: root });

// Recordings depend on every bit of a step. If these move, undo the change to the code: do not update the numbers.
test('a match ends as it always has', () => {
  expect(matches.map(({ checksums }) => checksums.at(-1))).toEqual([3698324674, 3058924732]);
});

test("the engine's memory stays flat while bodies of ever new shapes come and go", async () => {
  const { stdout } = await node('test/bench/side.js', 'physics/memory', '{"ticks":1000}');
  expect(JSON.parse(stdout).engineBytes).toBeLessThan(300_000);
});

test.each([
  [2, '0.20.0'],
  [3, '0.21.0'],
])('without Rapier, retick/physics%sd gives the command that installs it', async (count, version) => {
  const { script } = await bundle(`export * from 'retick/physics${count}d';`, { external: ['@dimforge/*'] });
  // No package can be found from a module that has no folder.
  const run = `import('data:text/javascript,' + encodeURIComponent(require('fs').readFileSync(0, 'utf8')))`;
  const running = node('-e', `${run}.catch(({ message }) => console.log(message))`);
  running.child.stdin.end(script);
  expect((await running).stdout).toContain(`npm install @dimforge/rapier${count}d-deterministic-compat@${version}`);
});
