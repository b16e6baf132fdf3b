// The line under each `// Refused:` in cases/ must fail to compile, with the very message in refused.txt. Every other
// line must compile. The cases import the built declarations, so the messages are those that a user gets.
// `npm run test:types:update` rewrites refused.txt.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { root, typeErrors } from '../support/typecheck.ts';

const REFUSED = 'test/types/cases/refused.ts';

test('the compiler infers what it should, and refuses each misuse with its own message', async () => {
  const unexplained = new Set(typeErrors(fileURLToPath(new URL('.', import.meta.url))));
  const lines = readFileSync(join(root, REFUSED), 'utf8').split('\n');
  const cases = lines.flatMap((line, at) => {
    const label = /^\s*\/\/ Refused: (.*)/.exec(line)?.[1];
    if (!label) return [];
    const errors = [...unexplained].filter((error) => error.startsWith(`${REFUSED}(${at + 2},`));
    for (const error of errors) unexplained.delete(error);
    return {
      label,
      code: lines[at + 1].trim(),
      messages: errors.map((error) => error.replace(/^.*?: error /, '').trim()),
    };
  });

  expect([...unexplained]).toEqual([]);
  expect(cases.filter(({ messages }) => messages.length === 0)).toEqual([]);
  const report = cases.map(({ label, code, messages }) => [`// ${label}`, code, ...messages, ''].join('\n'));
  await expect(report.join('\n')).toMatchFileSnapshot('refused.txt');
});

test('a package that installs Retick can export its definitions with declarations', () => {
  const folder = mkdtempSync(join(tmpdir(), 'retick-types-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  // A copy, since only inside node_modules is the compiler held to the entry points.
  for (const part of ['package.json', 'dist/shared', 'dist/client']) {
    cpSync(join(root, part), join(folder, 'node_modules/retick', part), { recursive: true });
  }
  cpSync(join(root, 'test/types/declared/game.ts'), join(folder, 'game.mts'));
  const compilerOptions = { module: 'nodenext', target: 'es2022', strict: true, declaration: true, types: [] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  expect(typeErrors(folder)).toEqual([]);
});
