import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^retick$/, replacement: source('shared/index.ts') },
      { find: /^retick\/(physics[23]d)$/, replacement: source('shared/physics/$1.ts') },
      { find: /^retick\/(server|client)$/, replacement: source('$1/index.ts') },
      { find: /^retick\/(testing|local|devtools)$/, replacement: source('tools/$1/index.ts') },
      { find: /^retick\/vite$/, replacement: source('tools/dev/vite/index.ts') },
      { find: /^retick\/react$/, replacement: source('client/react/index.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts', 'examples/!(templates)/**/*.test.ts'],
    // Files share a worker's modules, which are then loaded and optimised once. So a test must undo what it stubs.
    isolate: false,
    // Many tests wait on sockets and other processes, so there is work for more workers than cores.
    maxWorkers: Math.min(8, availableParallelism() + 1),
    // Each test's game brings new code that runs briefly, so inlining costs V8 far more than it saves.
    execArgv: ['--no-turbo-inlining'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
