import { ROOT } from '../../shared/ecs/entities.ts';
import type { SignalType } from '../../shared/ecs/event.ts';
import { isEqual, toPlain } from '../../shared/schema/stored.ts';
import type { Entity } from '../../shared/schema/types.ts';
import type { Post } from '../../shared/sim/simulation.ts';
import { Handlers } from '../session/mailbox.ts';

/** How long past its tick a predicted effect waits for the server's, which a late input makes late. */
const GRACE_MS = 100;
/** The longest that it waits for its input to arrive, and that an effect waits for a frame to be delivered in. */
const PATIENCE_MS = 2000;
/** With no entity to go by, two effects with different values count as one only if they are this close. */
const NEAR_TICKS = 2;

/** One effect, as its handler is told of it. */
export interface Occurrence {
  readonly entity: Entity | null;
  readonly tick: number;
  /** False if it came from the server, and so is certain. */
  readonly isPredicted: boolean;
  /** The handler is called once: with true when the server confirms the effect, or with false when it is cancelled. */
  onSettled(handler: (isConfirmed: boolean) => void): void;
}

interface Tracked {
  post: Post;
  readonly isPredicted: boolean;
  /** Whether a resimulation has yet to come across it again. */
  isUnseen: boolean;
  outcome: boolean | undefined;
  readonly settled: Handlers<[boolean]>;
}

/** Delivers each effect once, however often its tick is simulated, and whether it is predicted, sent, or both. */
export class Effects {
  private readonly tickMs: number;
  private readonly handlers = new Map<SignalType, Handlers<[value: never, occurrence: Occurrence]>>();
  private pending: Tracked[] = [];
  private undelivered: Tracked[] = [];
  private unannounced: Tracked[] = [];

  constructor(tickMs: number) {
    this.tickMs = tickMs;
  }

  listen(type: SignalType, handler: (value: never, occurrence: Occurrence) => void): () => void {
    const handlers = this.handlers.get(type) ?? new Handlers();
    this.handlers.set(type, handlers);
    return handlers.add(handler);
  }

  predicted(post: Post): void {
    const earlier = this.match(post, true);
    if (earlier) Object.assign(earlier, { post, isUnseen: false });
    else this.pending.push(this.track(post, true));
  }

  confirmed(post: Post): void {
    const guess = this.match(post, false);
    if (guess) this.settle(guess, true);
    else this.track(post, false).outcome = true;
  }

  beginResimulation(): void {
    for (const tracked of this.pending) tracked.isUnseen = true;
  }

  /** Call after each reconciliation: cancels what the server has had its chance to confirm. */
  expire(confirmedTick: number, newestInput: number): void {
    const oldest = confirmedTick - PATIENCE_MS / this.tickMs;
    const horizon = Math.max(oldest, Math.min(confirmedTick, newestInput) - GRACE_MS / this.tickMs);
    for (const tracked of this.pending) if (tracked.post.tick <= horizon) this.settle(tracked, false);
    this.undelivered = this.undelivered.filter(({ post }) => post.tick >= oldest);
  }

  /** An effect at an interpolated entity waits until the view has reached its tick. */
  deliver(renderTime: number, isPredicted: (entity: Entity) => boolean): void {
    const isDue = ({ post, isPredicted: isOurs }: Tracked) =>
      isOurs || post.tick <= renderTime || isPredicted(post.entity);
    for (let at = this.undelivered.findIndex(isDue); at !== -1; at = this.undelivered.findIndex(isDue)) {
      const [tracked] = this.undelivered.splice(at, 1);
      const { payload, entity, tick } = tracked.post;
      if (tracked.outcome === false) continue;
      this.handlers.get(payload.type)?.call(toPlain(payload.type.spec, payload.value) as never, {
        entity: entity === ROOT ? null : entity,
        tick,
        isPredicted: tracked.isPredicted,
        onSettled: (handler) =>
          void (tracked.outcome === undefined ? tracked.settled.add(handler) : handler(tracked.outcome)),
      });
    }
    while (this.unannounced.length > 0) {
      const [{ settled, outcome }] = this.unannounced.splice(0, 1);
      settled.call(outcome === true);
    }
  }

  private track(post: Post, isPredicted: boolean): Tracked {
    const tracked = { post, isPredicted, isUnseen: false, outcome: undefined, settled: new Handlers<[boolean]>() };
    this.undelivered.push(tracked);
    return tracked;
  }

  private settle(tracked: Tracked, isConfirmed: boolean): void {
    tracked.outcome = isConfirmed;
    this.pending = this.pending.filter((each) => each !== tracked);
    if (!tracked.settled.isEmpty) this.unannounced.push(tracked);
  }

  /** A correction can shift an effect's tick and values, so the nearest of its type at its entity is taken for it. */
  private match({ payload, entity, tick }: Post, onlyUnseen: boolean): Tracked | undefined {
    let best: Tracked | undefined;
    let least = Infinity;
    for (const tracked of this.pending) {
      const { post } = tracked;
      if (post.payload.type !== payload.type || post.entity !== entity || (onlyUnseen && !tracked.isUnseen)) continue;
      const isSame = isEqual(post.payload.value, payload.value);
      const distance = Math.abs(post.tick - tick) + (isSame ? 0 : NEAR_TICKS + 0.5);
      if (distance >= least || (entity === ROOT && !isSame && Math.abs(post.tick - tick) > NEAR_TICKS)) continue;
      best = tracked;
      least = distance;
    }
    return best;
  }
}
