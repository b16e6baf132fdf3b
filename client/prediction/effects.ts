import { ROOT } from '../../shared/ecs/storage/entities.ts';
import { isEqual, toPlain } from '../../shared/schema/stored.ts';
import type { Entity } from '../../shared/schema/types.ts';
import type { Post } from '../../shared/sim/simulation.ts';
import { isStandIn } from '../../shared/sim/spawn-ids.ts';
import { Handlers, SignalHandlers, tryEach } from '../handlers.ts';

/** How far a correction may move an effect for it to count as the same one. */
const GRACE_MS = 100;
/** The longest that an effect waits for its input to arrive, or for a frame to be delivered in. */
const PATIENCE_MS = 2000;
/** With no entity to go by, two effects with different values count as one only if they are this close. */
const NEAR_TICKS = 2;

/** One effect, as its handler is told of it. */
export interface Occurrence {
  /** The entity that it was emitted at, if any. */
  readonly entity: Entity | null;
  /** The tick in which it was emitted. */
  readonly tick: number;
  /** False if it came from the server, and so is certain. */
  readonly isPredicted: boolean;
  /** The handler is called once: with true when the server confirms the effect, or with false when it is cancelled. */
  onSettled(handler: (isConfirmed: boolean) => void): void;
}

/** An effect that a simulated tick or a snapshot has just shown, which may or may not be new. */
interface Emission {
  readonly post: Post;
  readonly isPredicted: boolean;
}

interface Tracked {
  post: Post;
  readonly isPredicted: boolean;
  /** Whether a rollback undid it, and no tick has come across it since. */
  isUndone: boolean;
  outcome: boolean | undefined;
  readonly settled: Handlers<[boolean]>;
}

/** Delivers each effect once, however often its tick is simulated, and whether it is predicted, sent, or both. */
export class Effects {
  readonly handlers = new SignalHandlers<Occurrence>();
  private readonly tickMs: number;

  private emissions: Emission[] = [];
  private readonly pending = new Set<Tracked>();
  private readonly undelivered = new Set<Tracked>();
  private readonly unannounced = new Set<Tracked>();
  private confirmedTick = -Infinity;
  /** An effect after this tick may be waiting for an input that is late. */
  private newestInput = -Infinity;

  constructor(tickMs: number) {
    this.tickMs = tickMs;
  }

  report(post: Post, isPredicted: boolean): void {
    // The server will send this one, at the entity's real id.
    if (isPredicted && isStandIn(post.entity)) return;
    if (post.payload.type.kind === 'effect') this.emissions.push({ post, isPredicted });
  }

  /** Call when a rollback has taken back all that was predicted after `tick`. */
  undoAfter(tick: number): void {
    this.emissions = this.emissions.filter(({ post, isPredicted }) => !isPredicted || post.tick <= tick);
    for (const tracked of this.pending) tracked.isUndone ||= tracked.post.tick > tick;
  }

  /** For when the server's time has gone back, and nothing that was predicted can be confirmed. */
  cancelAll(): void {
    for (const tracked of this.pending) this.settle(tracked, false);
  }

  /** Call when the prediction is up to date: tells new effects from known ones, and cancels those that are overdue. */
  review(confirmedTick: number, newestInput: number): void {
    this.confirmedTick = confirmedTick;
    if (this.emissions.length > 0) this.identify();
    this.newestInput = newestInput;
    const oldest = confirmedTick - PATIENCE_MS / this.tickMs;
    const horizon = Math.max(oldest, Math.min(confirmedTick, newestInput) - GRACE_MS / this.tickMs);
    for (const tracked of this.pending) if (tracked.post.tick <= horizon) this.settle(tracked, false);
    for (const tracked of this.undelivered) if (tracked.post.tick < oldest) this.undelivered.delete(tracked);
  }

  /** An effect waits until the view has reached it. */
  deliver(hasReached: (entity: Entity, tick: number, isPredicted: boolean) => boolean): void {
    tryEach(this.undelivered, (tracked) => {
      const { payload, entity, tick } = tracked.post;
      if (!hasReached(entity, tick, tracked.isPredicted)) return;
      this.undelivered.delete(tracked);
      this.handlers.get(payload.type)?.call(toPlain(payload.type.spec, payload.value) as never, {
        entity: entity === ROOT ? null : entity,
        tick,
        isPredicted: tracked.isPredicted,
        onSettled: (handler) =>
          void (tracked.outcome === undefined ? tracked.settled.add(handler) : handler(tracked.outcome)),
      });
    });
  }

  /** Calls the `onSettled` handlers that are due. */
  announce(): void {
    tryEach(this.unannounced, (tracked) => {
      this.unannounced.delete(tracked);
      tracked.settled.call(tracked.outcome === true);
    });
  }

  /** The closest pairs go first, so that a new effect never takes the place of one that has come again unchanged. */
  private identify(): void {
    const unknown = new Set(this.emissions);
    this.emissions = [];
    const pairs: { emission: Emission; tracked: Tracked; distance: number }[] = [];
    for (const emission of unknown) {
      for (const tracked of this.pending) {
        const distance = this.distance(emission, tracked);
        if (distance !== Infinity) pairs.push({ emission, tracked, distance });
      }
    }
    const found = new Set<Tracked>();
    for (const { emission, tracked } of pairs.sort((a, b) => a.distance - b.distance)) {
      if (found.has(tracked) || !unknown.delete(emission)) continue;
      found.add(tracked);
      if (emission.isPredicted) Object.assign(tracked, { post: emission.post, isUndone: false });
      else this.settle(tracked, true);
    }
    for (const { post, isPredicted } of unknown) {
      const outcome = isPredicted ? undefined : true;
      const tracked = { post, isPredicted, isUndone: false, outcome, settled: new Handlers<[boolean]>() };
      this.undelivered.add(tracked);
      if (isPredicted) this.pending.add(tracked);
    }
  }

  /** A correction can shift an effect's tick and values, and a late input can put it off for as long as it is late. */
  private distance({ post, isPredicted }: Emission, { post: known, isUndone }: Tracked): number {
    if (post.entity !== known.entity || post.payload.type !== known.payload.type) return Infinity;
    const isPast = known.tick <= this.confirmedTick;
    if (!isUndone && (isPredicted || !isPast)) return Infinity;
    const isLate = isPast && known.tick > this.newestInput && post.tick > known.tick;
    const ticks = Math.abs(post.tick - known.tick);
    if (!isLate && ticks > Math.max(NEAR_TICKS, GRACE_MS / this.tickMs)) return Infinity;
    if (isEqual(post.payload.value, known.payload.value)) return ticks;
    return post.entity === ROOT && ticks > NEAR_TICKS ? Infinity : ticks + NEAR_TICKS + 0.5;
  }

  private settle(tracked: Tracked, isConfirmed: boolean): void {
    tracked.outcome = isConfirmed;
    this.pending.delete(tracked);
    if (!isConfirmed) this.undelivered.delete(tracked);
    if (!tracked.settled.isEmpty) this.unannounced.add(tracked);
  }
}
