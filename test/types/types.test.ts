// Each line under `@ts-expect-error` in cases/ must fail to compile, and every other line must compile.
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { root, typeErrors } from '../support/typecheck.ts';

test('the compiler infers what it should, and refuses each misuse', () => {
  expect(typeErrors(fileURLToPath(new URL('.', import.meta.url)))).toEqual([]);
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
