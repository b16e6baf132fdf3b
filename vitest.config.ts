import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^retick$/, replacement: source('shared/index.ts') },
      { find: /^retick\/(server|client)$/, replacement: source('$1/index.ts') },
      { find: /^retick\/testing$/, replacement: source('tools/testing/index.ts') },
    ],
  },
  test: { include: ['test/**/*.test.ts', 'examples/**/*.test.ts'], testTimeout: 60_000, hookTimeout: 60_000 },
});
