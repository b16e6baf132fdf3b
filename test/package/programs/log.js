// Logs far more than a pipe holds, and then exits with 7.
import { standardLogger } from '../../../dist/server/log/logger.js';

const log = standardLogger();
for (let line = 0; line < 4000; line++) log.info('x'.repeat(1000));
setTimeout(() => process.exit(7), 200);
