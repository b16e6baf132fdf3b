import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import { NO_TICK } from '../../../shared/protocol/snapshot.ts';
import type { Post } from '../../../shared/sim/simulation.ts';
import { type Baseline, NO_BASELINE } from './baseline.ts';
import type { Scope } from './scope.ts';

/** Effects and messages held for one client. Beyond this the effects are dropped; messages never are. */
export const MAX_HELD_POSTS = 4096;

/** Nearly every feed holds none, and this list is in the processor's cache where its own would not be. */
const NO_POSTS: Post[] = [];

/** Where one client stands in a room's stream of snapshots. */
export class Feed {
  readonly player: PlayerId;
  /** None in a game where everyone sees everything. */
  readonly scope: Scope | undefined;
  /** The last snapshot that was sent, on which the next builds. */
  baseline = NO_BASELINE;
  /** Once true it stays so, since messages are then being lost. */
  isOverfull = false;
  /** That of the first snapshot that was sent. A client cannot go back to what came before it. */
  private firstSequence = 0;
  /** Kept until they are acknowledged, since what a socket accepted can be lost with it. */
  private posts = NO_POSTS;
  private postsSent = 0;
  private acknowledgedTick = NO_TICK;

  constructor(player: PlayerId, scope: Scope | undefined) {
    this.player = player;
    this.scope = scope;
  }

  /** How far the snapshots that were sent are ahead of the last that was acknowledged. It is about a round trip. */
  get ticksUnacknowledged(): number {
    return this.acknowledgedTick === NO_TICK ? 0 : Math.max(0, this.baseline.tick - this.acknowledgedTick);
  }

  get unsentPosts(): readonly Post[] {
    return this.postsSent === 0 ? this.posts : this.posts.slice(this.postsSent);
  }

  /** Sent or not. */
  get heldMessages(): Post[] {
    return this.posts.filter(({ payload }) => payload.type.kind === 'message');
  }

  /** For a room that has changed nodes. The client's next hello says which of them it has. */
  restore(posts: Post[]): void {
    this.posts = posts;
    this.postsSent = posts.length;
  }

  hold(post: Post): void {
    if (this.posts === NO_POSTS) this.posts = [];
    if (this.isOverfull || this.posts.push(post) <= MAX_HELD_POSTS) return;
    this.dropEffectsBefore(Infinity);
    this.isOverfull = this.posts.length > MAX_HELD_POSTS;
  }

  /** An effect is worth nothing long after its time. */
  dropEffectsBefore(tick: number): void {
    // Posts are held in the order of their ticks.
    if (this.posts.length === 0 || this.posts[0].tick >= tick) return;
    const isKept = (post: Post) => post.payload.type.kind === 'message' || post.tick >= tick;
    if (this.posts.every(isKept)) return;
    this.postsSent = this.posts.slice(0, this.postsSent).filter(isKept).length;
    this.posts = this.posts.filter(isKept);
  }

  advanceTo(baseline: Baseline): void {
    this.baseline = baseline;
    this.postsSent = this.posts.length;
    this.firstSequence ||= baseline.sequence;
  }

  acknowledge(tick: number): void {
    const { posts } = this;
    this.acknowledgedTick = tick;
    let count = 0;
    while (count < this.postsSent && posts[count].tick <= tick) count++;
    if (count > 0) this.posts = count === posts.length ? NO_POSTS : posts.slice(count);
    this.postsSent -= count;
  }

  /** Goes back to the snapshot that a returning client has. A scope keeps no past, so it starts again. */
  resumeFrom(tick: number): void {
    const baseline = this.scope ? undefined : this.baseline.backTo(tick);
    this.acknowledge(tick);
    this.baseline = baseline && baseline.sequence >= this.firstSequence ? baseline : NO_BASELINE;
    this.scope?.forget();
    this.postsSent = 0;
  }
}
