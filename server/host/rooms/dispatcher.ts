import type { Logger } from 'pino';
import { fromJson } from '../../../shared/schema/json.ts';
import { checkFunction } from '../../../shared/schema/options.ts';
import type { Notice } from '../../room/notices.ts';
import type { Room } from '../../room/room.ts';
import type { HostContext } from '../context.ts';
import { inTime } from './deadline.ts';

type Handler = (...args: never[]) => unknown;

/** No message can have these names. */
export const JOIN = '$join';
export const LEAVE = '$leave';

const isPromise = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';

/**
 * Hands a room's notices to the server's handlers, one at a time. None leaves before its tick is in the room's journal,
 * so a recovery never takes back what a database was told. A handler that fails costs only its own notice.
 */
export class Dispatcher {
  private readonly context: HostContext;
  private readonly room: Room;
  private readonly log: Logger;
  /** By the message's name, or JOIN or LEAVE. */
  private readonly handlers = new Map<string, readonly { readonly call: Handler }[]>();
  private readonly warnedOf = new Set<string>();
  private isStarted = false;
  private isDispatching = false;
  /** What it is waiting for: the journal, or a handler. */
  private waitingFor: { readonly isHandler: boolean } | undefined = undefined;
  /** Set when a closed room has waited long enough. The rest are then handed over with no waiting in between. */
  private isHurried = false;
  /** What is no longer handed over, since another node has the room. */
  private skips: 'messages' | 'all' | undefined = undefined;
  private journalledTick = -Infinity;
  private onEmpty: (() => void) | undefined = undefined;

  constructor(context: HostContext, room: Room, log: Logger) {
    this.context = context;
    this.room = room;
    this.log = log;
  }

  listen(subject: string, handler: Handler): () => void {
    checkFunction('A handler', handler);
    const added = { call: handler };
    const others = () => this.handlers.get(subject)?.filter((each) => each !== added) ?? [];
    this.handlers.set(subject, [...others(), added]);
    return () => void this.handlers.set(subject, others());
  }

  /** Tells of a join or a leave once the game has had it. A join comes before its tick's messages, and a leave after. */
  announce(subject: typeof JOIN | typeof LEAVE, ...args: unknown[]): void {
    if (!this.handlers.get(subject)?.length) return;
    const what = subject === JOIN ? 'room.onJoin' : 'room.onLeave';
    this.room.notify(() => this.callAll(subject, what, {}, () => args), subject === JOIN);
  }

  /** Until now the handlers were still being added. */
  start(): void {
    this.isStarted = true;
    this.dispatch();
  }

  /** For a room that is another node's now, which tells its messages again. */
  skip(what: 'messages' | 'all'): void {
    this.skips = what;
  }

  /** Call outside a tick. */
  dispatch(): void {
    const { notices } = this.room;
    if (!this.isStarted || this.isDispatching) return;
    this.isDispatching = true;
    for (let notice = notices.first; notice && !this.waitingFor; notice = notices.first) {
      if (this.skips === 'all' || (this.skips && 'told' in notice)) {
        notices.removeFirst();
        continue;
      }
      const { tick, recorder } = this.room;
      const isUnsafe = recorder?.isInDoubt || (!this.isHurried && notice.tick > this.journalledTick);
      const flushed = isUnsafe && recorder?.flush?.();
      if (flushed) {
        this.waitFor(flushed, false, () => (this.journalledTick = tick));
        break;
      }
      const handled = this.hand(notice);
      if (isPromise(handled) && !this.isHurried) this.waitFor(handled, true, () => notices.removeFirst());
      else notices.removeFirst();
    }
    this.isDispatching = false;
    if (!notices.first) this.onEmpty?.();
  }

  /** For a room that has run its last tick. Returns nothing if there is nothing to wait for. */
  drain(): Promise<void> | undefined {
    const { timers, limits } = this.context;
    this.start();
    if (!this.room.notices.first) return undefined;
    return new Promise((resolve) => {
      const cancel = timers.after(limits.hookTimeoutMs, () => {
        if (this.waitingFor?.isHandler) this.room.notices.removeFirst();
        this.waitingFor = undefined;
        this.isHurried = true;
        this.dispatch();
      });
      this.onEmpty = () => {
        cancel();
        resolve();
      };
    });
  }

  private waitFor(promise: PromiseLike<unknown>, isHandler: boolean, then: () => void): void {
    const wait = { isHandler };
    this.waitingFor = wait;
    promise.then(() => {
      if (this.waitingFor !== wait) return;
      this.waitingFor = undefined;
      then();
      this.dispatch();
    });
  }

  private hand(notice: Notice): unknown {
    if ('call' in notice) return notice.call();
    const { id, tick, name, json } = notice.told;
    // The values go in the log if no handler takes them, so that they can be put right by hand.
    const fields = { id, tick, message: name, values: json };
    this.context.tally.serverMessages++;
    if (this.handlers.get(name)?.length)
      return this.callAll(name, `The handler of ${name}`, fields, () => [fromJson(json), { id, tick }]);
    if (!this.warnedOf.has(name)) this.log.warn(fields, 'a message for the server has no handler; add room.onMessage');
    this.warnedOf.add(name);
    return undefined;
  }

  /** Never throws or rejects. */
  private callAll(subject: string, what: string, fields: object, args: () => unknown[]): Promise<unknown> | undefined {
    const fail = (err: unknown) => {
      this.context.tally.failedHooks++;
      this.log.error({ err, ...fields }, `${what} failed`);
    };
    const running: Promise<unknown>[] = [];
    for (const { call } of this.handlers.get(subject) ?? []) {
      try {
        const result = call(...(args() as never[]));
        if (isPromise(result)) running.push(inTime(this.context, what, result).catch(fail));
      } catch (error) {
        fail(error);
      }
    }
    return running.length > 0 ? Promise.all(running) : undefined;
  }
}
