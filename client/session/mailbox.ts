import type { SignalType } from '../../shared/ecs/types/signals.ts';
import { toPlain } from '../../shared/schema/stored.ts';
import type { Post } from '../../shared/sim/simulation.ts';
import { SignalHandlers, tryEach } from '../handlers.ts';

/** Messages kept for a handler that has yet to be added. The oldest go beyond this. */
const MAX_UNHEARD = 256;

/** Hands the server's messages to their handlers. One that is told on joining comes before any handler can be added. */
export class Mailbox {
  private readonly handlers = new SignalHandlers<number>();
  private readonly arrived: Post[] = [];
  private readonly unheard: Post[] = [];

  listen(type: SignalType, handler: (value: never, tick: number) => void): () => void {
    const remove = this.handlers.listen(type, handler);
    tryEach(this.unheard.splice(0), (post) => this.hand(post));
    return remove;
  }

  add(post: Post): void {
    if (post.payload.type.kind === 'message') this.arrived.push(post);
  }

  deliver(): void {
    if (this.arrived.length > 0) tryEach(this.arrived.splice(0), (post) => this.hand(post));
  }

  private hand(post: Post): void {
    const { type, value } = post.payload;
    const handlers = this.handlers.get(type);
    if (handlers) handlers.call(toPlain(type.spec, value) as never, post.tick);
    else if (this.unheard.push(post) > MAX_UNHEARD) this.unheard.shift();
  }
}
