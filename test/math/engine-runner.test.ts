import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { ENGINES, requireEngine, runOn } from '../support/engines.ts';

const folder = mkdtempSync(join(tmpdir(), 'retick-runner-'));
const entry = join(folder, 'refuse.ts');
writeFileSync(entry, `export default async (n: number) => { throw new Error(n + ' est négatif'); };`);

afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

// That results come back is seen wherever the runner is used.
test.for(ENGINES)('an error comes back from %s', async (engine, context) => {
  requireEngine(context, engine);
  await expect(runOn(engine, entry, -1)).rejects.toThrow(`threw on ${engine}: Error: -1 est négatif`);
});

test('a missing engine skips and says why, but fails in CI', () => {
  const skip = vi.fn<() => never>();
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  vi.stubEnv('PATH', folder);
  vi.stubEnv('CI', '');
  requireEngine({ skip }, 'javascriptcore');
  expect(skip).toHaveBeenCalledWith(expect.stringContaining('jsc is not on PATH'));
  vi.stubEnv('CI', 'true');
  expect(() => requireEngine({ skip }, 'javascriptcore')).toThrow('cannot be skipped');
});

test('a wrong RETICK_CHROMIUM fails and does not skip', (context) => {
  vi.stubEnv('RETICK_CHROMIUM', join(folder, 'absent'));
  expect(() => requireEngine(context, 'chromium')).toThrow('not an executable file');
});
