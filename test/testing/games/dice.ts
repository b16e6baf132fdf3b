import { brokenBy } from './broken.ts';

export default brokenBy(() => Math.random());
