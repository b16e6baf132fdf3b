/**
 * Type-checks and runs every `ts` block of README.md and the pages under docs/. Each page is a folder of its own:
 *
 * - A block whose first line is a comment such as `// game.ts` or `// game.ts: both ends import this` is that
 *   file. The page's other blocks import it as './game.ts'. A later block of the same name adds to it.
 * - A block with JSX is fenced `tsx`, and named like `// app.tsx`.
 * - An unnamed block with an `import` starts a new program.
 * - An unnamed block without one continues the block above it, and sees its names.
 * - A fence of `ts norun` is only type-checked: browser code, or a server that never stops. Blocks that continue
 *   it do not run either. If it continues a block that runs, what it declares stays inside it.
 * - A line `expression; // => value` or `console.log(expression); // => value` asserts deep equality. The value is
 *   TypeScript, and ends the line.
 * - A program may import 'vitest'; its tests then join this file's.
 * - `declare function draw(x: number): void;` stands in for what the reader supplies.
 *
 * Errors carry the page's own line numbers. One page: `npx vitest run test/docs -t ecs.md`.
 */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { root, typeErrors } from '../support/typecheck.ts';
import { programsOf } from './programs.ts';

const guides = readdirSync(join(root, 'docs'), { recursive: true });
const pages = ['README.md', ...guides.map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md') && existsSync(join(root, page)))
  .map((page) => ({ page, programs: programsOf(readFileSync(join(root, page), 'utf8')) }))
  .filter(({ programs }) => programs.length > 0);

// Inside the repository, so that examples find its packages.
const folder = join(root, '.cache/examples');
rmSync(folder, { recursive: true, force: true });

function write(path: string, text: string) {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), text);
}

const files = pages.flatMap(({ page, programs }) => programs.map(({ file }) => `${page}/${file}`));
write(
  'tsconfig.json',
  JSON.stringify({
    extends: '../../tsconfig.json',
    compilerOptions: { jsx: 'react-jsx' },
    include: [],
    files: ['claim.d.ts', ...files],
  }),
);
write('claim.d.ts', 'declare function docsClaim(actual: unknown, claimed: unknown): void;');
for (const { page, programs } of pages) for (const { file, source } of programs) write(join(page, file), source);
vi.stubGlobal('docsClaim', (actual: unknown, claimed: unknown) => expect(actual).toEqual(claimed));

let errors: string[] | undefined;
const errorsOf = (page: string) => {
  errors ??= typeErrors(folder);
  // An error outside the pages, such as a broken configuration, may have stopped the compiler early.
  return errors.filter((error) => error.startsWith(`.cache/examples/${page}/`) || !/^[^(]+\.md\//.test(error));
};

for (const { page, programs } of pages) {
  describe(page, () => {
    test('its examples compile', () => expect(errorsOf(page)).toEqual([]));
    for (const { file, line, source } of programs.filter(({ runs }) => runs)) {
      const name = `the example at line ${line} runs`;
      const run = async () => void (await import(join(folder, page, file)));
      if (source.includes("from 'vitest'")) describe(name, run);
      else test(name, run);
    }
  });
}

test('blocks become files as the rules say', () => {
  const block = (info: string, ...code: string[]) => [`\`\`\`${info}`, ...code, '```'].join('\n');
  const page = [
    block('ts', '// game.ts: shared', 'export const a = 1;'),
    block('sh', 'npm test'),
    block('ts', "import { a } from './game.ts';"),
    block('ts', 'console.log(a + 1); // => 2'),
    block('ts norun', 'forever();'),
    block('ts norun', "import 'dom';"),
  ].join('\n');
  const programs = programsOf(page);
  expect(programs.map(({ file, runs }) => [file, runs])).toEqual([
    ['game.ts', true],
    ['line-9.ts', true],
    ['line-18.ts', false],
  ]);
  const lines = programs[1].source.split('\n');
  expect([lines[11], lines[14]]).toEqual(['docsClaim(a + 1, 2);', ';void (async () => {forever();']);
});
