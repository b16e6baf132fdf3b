import type { Timers } from '../../../shared/protocol/link.ts';
import type { HostContext } from '../context.ts';
import { cite } from '../limits.ts';

/** Settles as `work` does, or rejects with `message` once that has taken too long. */
export function withTimeout<T>(timers: Timers, limitMs: number, message: string, work: T | PromiseLike<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = timers.after(limitMs, () => reject(new Error(message)));
    Promise.resolve(work).then(resolve, reject).finally(cancel);
  });
}

/** Gives the server's code its deadline. The code itself cannot be stopped. */
export const inTime = <T>({ timers, limits }: HostContext, what: string, work: T | PromiseLike<T>): Promise<T> =>
  withTimeout(timers, limits.hookTimeoutMs, `${what} did not finish in time: ${cite(limits, 'hookTimeoutMs')}.`, work);

/** Runs a hook, so that what it throws at once is a rejection too. */
export const attempt = async <T>(hook: () => T | PromiseLike<T>): Promise<T> => hook();
