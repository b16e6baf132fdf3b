import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { ENGINES, requireEngine, runOn } from '../support/engines.ts';

const folder = mkdtempSync(join(tmpdir(), 'retick-runner-'));
const entry = join(folder, 'double.ts');
writeFileSync(
  entry,
  `export default async (n: number) => { if (n < 0) throw new Error('négatif'); return ['é🎲', 2 * n]; };`,
);

afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

test.for(ENGINES)('results and errors come back from %s', async (engine, context) => {
  requireEngine(context, engine);
  expect(await runOn(engine, entry, 21)).toEqual(['é🎲', 42]);
  await expect(runOn(engine, entry, -1)).rejects.toThrow(`threw on ${engine}: Error: négatif`);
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
