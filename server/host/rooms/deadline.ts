import type { HostContext } from '../context.ts';
import { cite } from '../limits.ts';

/** Settles as the server's code does, or rejects once that has taken too long. The code itself cannot be stopped. */
export function inTime<T>({ timers, limits }: HostContext, what: string, work: T | PromiseLike<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = timers.after(limits.hookTimeoutMs, () =>
      reject(new Error(`${what} did not finish in time: ${cite(limits, 'hookTimeoutMs')}.`)),
    );
    Promise.resolve(work).then(resolve, reject).finally(cancel);
  });
}

/** Runs a hook, so that what it throws at once is a rejection too. */
export const attempt = async <T>(hook: () => T | PromiseLike<T>): Promise<T> => hook();
