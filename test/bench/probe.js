// Loaded into a server's process ahead of it, so that both kinds of server are measured in one way.
import { cpuMs, liveBytes } from './measure.js';

process.on('message', (question) => process.send(question === 'memory' ? liveBytes() : cpuMs()));
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
