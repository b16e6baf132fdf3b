import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import type { TestContext } from 'vitest';
import { launchChromium } from './chromium.ts';
import { runInFirefox } from './firefox.ts';
import { programPath, requireProgram } from './programs.ts';

export const OTHER_ENGINES = ['chromium', 'javascriptcore', 'spidermonkey'] as const;
export const ENGINES = ['node', ...OTHER_ENGINES] as const;
/** Firefox is slow to start, so it is only for what a bare shell cannot run. */
export type Engine = (typeof ENGINES)[number] | 'firefox';

const PROGRAMS = { chromium: 'chromium', firefox: 'firefox', javascriptcore: 'jsc', spidermonkey: 'js102' } as const;
const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** Below the test timeout, so that an entry that hangs is stopped and not left running. */
const TIMEOUT_MS = 50_000;
const MAX_OUTPUT_BYTES = 256 * 1024 * 1024;
/** Tells the result from anything else that the entry prints. */
const RESULT_PREFIX = 'retick-result:';

/** Call first in a test that needs an engine. Without the engine the test skips and says why, or fails in CI. */
export function requireEngine(context: Pick<TestContext, 'skip'>, engine: Engine): void {
  if (engine !== 'node') requireProgram(context, PROGRAMS[engine]);
}

/**
 * Bundles a TypeScript module, calls its default export with `input` on an engine, and returns the result.
 * The function may be async, and what it throws is thrown here. Input and result travel as JSON, which loses
 * -0, NaN and the infinities. `jsc` and `js102` are bare shells, with no `TextEncoder` or other web API.
 */
export async function runOn<Result = unknown>(
  engine: Engine,
  entryFile: string | URL,
  input?: unknown,
): Promise<Result> {
  const entry = entryFile instanceof URL ? fileURLToPath(entryFile) : entryFile;
  const script = await bundle(entry, input);
  const running =
    engine === 'chromium'
      ? runInPage(script)
      : engine === 'firefox'
        ? runInFirefox(script, 2 * TIMEOUT_MS)
        : runInShell(engine, script);
  const outcome = JSON.parse(await running);
  if ('error' in outcome) throw new Error(`${entry} threw on ${engine}: ${outcome.error}`);
  return outcome.value;
}

/** A script whose last expression is a promise of the outcome, as JSON. */
async function bundle(entry: string, input: unknown): Promise<string> {
  const { outputFiles } = await build({
    stdin: { contents: `import run from ${JSON.stringify(entry)}; globalThis.runEntry = run;`, resolveDir: ROOT },
    absWorkingDir: ROOT,
    alias: {
      retick: './shared/index.ts',
      'retick/physics2d': './shared/physics/physics2d.ts',
      'retick/physics3d': './shared/physics/physics3d.ts',
      'retick/client': './client/index.ts',
      'retick/testing': './tools/testing/index.ts',
    },
    bundle: true,
    write: false,
    // With nothing imported or exported, a module can be the body of a function, and still await.
    format: 'esm',
    define: { 'import.meta': '{}' },
    target: 'es2022',
    logLevel: 'silent',
  });
  return `(async () => {
    'use strict';
    ${outputFiles[0].text}
    return JSON.stringify({ value: await globalThis.runEntry(${JSON.stringify(input)}) });
  })().catch((error) => JSON.stringify({ error: error + '\\n' + (error?.stack ?? '') }))`;
}

async function runInPage(script: string): Promise<string> {
  const browser = await launchChromium();
  const deadline = setTimeout(() => browser.close(), TIMEOUT_MS);
  try {
    const page = await browser.newPage();
    return await page.evaluate<string>(script);
  } finally {
    clearTimeout(deadline);
    await browser.close();
  }
}

async function runInShell(engine: Exclude<Engine, 'chromium' | 'firefox'>, script: string): Promise<string> {
  const program = engine === 'node' ? process.execPath : programPath(PROGRAMS[engine]);
  const print = engine === 'node' ? 'console.log' : 'print';
  const folder = await mkdtemp(join(tmpdir(), 'retick-engine-'));
  try {
    const file = join(folder, 'entry.js');
    await writeFile(file, `${script}.then((json) => ${print}('${RESULT_PREFIX}' + json));`);
    const limits = { timeout: TIMEOUT_MS, maxBuffer: MAX_OUTPUT_BYTES };
    const { stdout, stderr } = await promisify(execFile)(program, [file], limits);
    const line = stdout.split('\n').findLast((printed) => printed.startsWith(RESULT_PREFIX));
    if (!line) throw new Error(`${engine} ended without a result. It printed:\n${stdout}${stderr}`);
    return line.slice(RESULT_PREFIX.length);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
