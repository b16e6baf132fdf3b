// Each line under `@ts-expect-error` in cases/ must fail to compile, and every other line must compile.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { typeErrors } from '../support/typecheck.ts';

test('the compiler infers what it should, and refuses each misuse', () => {
  expect(typeErrors(fileURLToPath(new URL('.', import.meta.url)))).toEqual([]);
});
