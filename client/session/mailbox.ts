import type { SignalType } from '../../shared/ecs/event.ts';
import { checkFunction } from '../../shared/schema/options.ts';
import { toPlain } from '../../shared/schema/stored.ts';
import type { Post } from '../../shared/sim/simulation.ts';

/** Messages kept for a handler that has yet to be added. The oldest go beyond this. */
const MAX_UNHEARD = 256;

/** The handlers of one kind of news. */
export class Handlers<Args extends unknown[]> {
  private list: ((...args: Args) => void)[] = [];

  get isEmpty(): boolean {
    return this.list.length === 0;
  }

  /** Returns a function that removes it. */
  add(handler: (...args: Args) => void): () => void {
    checkFunction('A handler', handler);
    this.list = [...this.list, handler];
    return () => {
      this.list = this.list.filter((each) => each !== handler);
    };
  }

  call(...args: Args): void {
    for (const handler of this.list) handler(...args);
  }
}

/** Hands the server's messages to their handlers. One that is told on joining comes before any handler can be added. */
export class Mailbox {
  private readonly handlers = new Map<SignalType, Handlers<[value: never, tick: number]>>();
  private unheard: Post[] = [];

  listen(type: SignalType, handler: (value: never, tick: number) => void): () => void {
    const handlers = this.handlers.get(type) ?? new Handlers();
    this.handlers.set(type, handlers);
    const remove = handlers.add(handler);
    const { unheard } = this;
    this.unheard = [];
    this.deliver(unheard);
    return remove;
  }

  /** A handler that throws costs no other message: the first error is thrown when all have been handled. */
  deliver(posts: readonly Post[]): void {
    const errors: unknown[] = [];
    for (const post of posts) {
      try {
        this.hand(post);
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  }

  private hand(post: Post): void {
    const { type, value } = post.payload;
    const handlers = this.handlers.get(type);
    if (handlers) handlers.call(toPlain(type.spec, value) as never, post.tick);
    else if (this.unheard.push(post) > MAX_UNHEARD) this.unheard.shift();
  }
}
