import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { median } from './measure.js';

export const ROOM_SIZE = 25;
export const loadOf = (isQuick) =>
  isQuick ? { players: 25, warmSeconds: 0.2, seconds: 1 } : { players: 500, warmSeconds: 15, seconds: 10 };

/** Starts a server in a process of its own, which ends with this one. It must print its socket's address. */
export async function startServer(module, args) {
  const execArgv = [...process.execArgv, '--import', new URL('probe.js', import.meta.url).href];
  const child = fork(module, args, { execArgv, stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
  const url = await new Promise((resolve, reject) => {
    child.on('exit', (code) => reject(new Error(`The server ended with code ${code}.`)));
    createInterface(child.stdout).on('line', (line) => {
      const [found] = /ws:\/\/127\.0\.0\.1:\d+\/ws/.exec(line) ?? [];
      if (found) resolve(found);
    });
  });
  const ask = async (question) => {
    child.send(question);
    return (await once(child, 'message'))[0];
  };
  return {
    url,
    liveBytes: () => ask('memory'),
    stop: () => child.disconnect(),
    /** The median, over whole seconds, of its share of one core: all its threads, and the kernel's work for it. */
    async cpuPercent(seconds) {
      const samples = [];
      while (samples.length < seconds) {
        const [cpuBefore, before] = [await ask('cpu'), performance.now()];
        await delay(1000);
        samples.push((100 * ((await ask('cpu')) - cpuBefore)) / (performance.now() - before));
      }
      return median(samples);
    },
  };
}
