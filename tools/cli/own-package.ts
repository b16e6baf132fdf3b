import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);

/** The folder of the Retick that is running: a checkout, or an installed package. */
export const PACKAGE_ROOT = dirname(require.resolve('retick/package.json'));
export const EXAMPLES = join(PACKAGE_ROOT, 'examples');
export const manifest: {
  version: string;
  bin: { retick: string };
  files: string[];
  devDependencies: Record<string, string>;
} = require('retick/package.json');
