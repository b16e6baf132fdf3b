import { defineConfig } from 'vitest/config';

// These install packages from the registry, so they are not part of `npm test`.
export default defineConfig({
  test: { include: ['test/package/*.check.ts'], testTimeout: 600_000, hookTimeout: 600_000 },
});
