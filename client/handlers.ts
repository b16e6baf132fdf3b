import type { SignalType } from '../shared/ecs/types/signals.ts';
import { checkFunction } from '../shared/schema/options.ts';

/** For calls into a game's page. One that throws costs the others nothing: the first error is thrown at the end. */
export function tryEach<T>(items: Iterable<T>, act: (item: T) => void): void {
  const errors: unknown[] = [];
  for (const item of items) {
    try {
      act(item);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

/** The handlers of one kind of news. */
export class Handlers<Args extends unknown[]> {
  private list: { handler: (...args: Args) => void }[] = [];

  get isEmpty(): boolean {
    return this.list.length === 0;
  }

  /** Returns a function that removes it. */
  add(handler: (...args: Args) => void): () => void {
    checkFunction('A handler', handler);
    const added = { handler };
    this.list = [...this.list, added];
    return () => {
      this.list = this.list.filter((each) => each !== added);
    };
  }

  call(...args: Args): void {
    tryEach(this.list, ({ handler }) => handler(...args));
  }
}

/** The handlers of messages or of effects, by type. A type is in it from its first handler on. */
export class SignalHandlers<Context> extends Map<SignalType, Handlers<[value: never, context: Context]>> {
  listen(type: SignalType, handler: (value: never, context: Context) => void): () => void {
    const handlers = this.get(type) ?? new Handlers();
    const remove = handlers.add(handler);
    this.set(type, handlers);
    return remove;
  }
}
