import { NO_SLOT, ROOT } from '../../shared/ecs/entities.ts';
import type { Layout } from '../../shared/ecs/layout.ts';
import { SlotList } from '../../shared/ecs/slots.ts';
import { EVERYONE } from '../../shared/ecs/world.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import { BitWriter } from '../../shared/protocol/bits.ts';
import type { Feature } from '../../shared/protocol/control.ts';
import {
  type Header,
  NO_TICK,
  writeHeader,
  writeLastRun,
  writePosts,
  writeRemovals,
  writeSlots,
  writeWaits,
} from '../../shared/protocol/snapshot.ts';
import type { Post, Simulation } from '../../shared/sim/simulation.ts';
import { Envelope } from './envelope.ts';
import { type Baseline, Feed, NO_BASELINE } from './feed.ts';
import { Memory } from './memory/memory.ts';
import { Plan } from './plan.ts';
import { Publication } from './publication.ts';
import { Scope } from './scope.ts';
import type { Section } from './section.ts';
import { Visibility } from './visibility.ts';

const EFFECT_LIFE_MS = 2000;
const MAX_SPARE = 2;
const EDITIONS_PER_SORT = 32;

const out = new BitWriter();
const sharedOut = new BitWriter();
const scratchPlan = new Plan();
const ownPlan = new Plan();
const arrivals = new SlotList();

/** For all who see everything and have one baseline: the public part, and the few slots that a private part may need. */
interface Shared {
  readonly envelope: Envelope;
  readonly privatePlan: Plan;
}

/** Turns one simulation into a stream of snapshots for each of its clients. */
export class Replicator {
  readonly publication: Publication;
  /** In the order in which to serve them. */
  feeds = new Set<Feed>();
  private readonly simulation: Simulation;
  private readonly visibility: Visibility | undefined;
  private readonly memory: Memory;
  /** All that is written for each client by itself. */
  private readonly privateParts: readonly Pick<Section, 'hasNews'>[];
  private readonly publicSections: readonly Section[];
  private readonly privateSections: readonly Section[];
  private readonly irregularSystems: readonly number[];
  private latest: Baseline = NO_BASELINE;
  /** By baseline edition. */
  private readonly shared = new Map<number, Shared>();
  /** The last that was asked for, which nearly every client shares. */
  private usual: { readonly baseline: number; readonly shared: Shared } | undefined = undefined;
  /** Kept from the last round, so that a steady room allocates nothing for its entities. */
  private readonly spare: Shared[] = [];
  /** This tick's posts, each with its audience if that could be told when it was made. */
  private posts: { post: Post; audience: Feed[] | undefined }[] = [];

  constructor(simulation: Simulation) {
    const { blueprint, store } = simulation;
    this.simulation = simulation;
    this.publication = new Publication(blueprint, store);
    this.visibility = blueprint.interest && new Visibility(blueprint.interest, simulation);
    this.publicSections = this.publication.sections.slice(0, blueprint.publicCount);
    this.privateSections = this.publication.sections.slice(blueprint.publicCount);
    this.memory = new Memory(simulation, this.publication, (entity) => this.audienceOf({ entity, to: EVERYONE }));
    this.privateParts = [...this.privateSections, ...this.publication.editBaselines];
    this.irregularSystems = blueprint.irregular.map((name) => store.clock.systemNames.indexOf(name));
    simulation.onPost = (post) => {
      // An entity that a command is about to spawn is nowhere yet, and one about to be despawned soon will be.
      const isPlaced = store.slotOf(post.entity) !== NO_SLOT;
      this.posts.push({ post, audience: isPlaced ? this.audienceOf(post) : undefined });
    };
  }

  open(player: PlayerId, isSpectator: boolean): Feed {
    const feed = new Feed(player, this.visibility && new Scope(player, isSpectator, this.publication, this.visibility));
    this.feeds.add(feed);
    return feed;
  }

  close(feed: Feed): void {
    this.feeds.delete(feed);
  }

  /** Call after every tick. */
  deliverPosts(): void {
    if (this.posts.length === 0) return;
    for (const { post, audience } of this.posts) for (const feed of audience ?? this.audienceOf(post)) feed.hold(post);
    this.posts = [];
  }

  /** Call after a tick that has snapshots, and then `send` for each client, before anything else is written. */
  publish(): void {
    this.publication.publish();
    this.latest = { tick: this.simulation.tick, edition: this.publication.edition };
    this.visibility?.update();
    if (this.visibility && this.publication.edition % EDITIONS_PER_SORT === 0) this.sortFeeds();
    for (const shared of this.shared.values()) if (this.spare.length < MAX_SPARE) this.spare.push(shared);
    this.shared.clear();
    this.usual = undefined;
  }

  /** Builds a client's snapshot and lends it to `peer`. The baseline moves only if that says it was taken. */
  send(
    feed: Feed,
    inputs: Pick<Header, 'newestInput' | 'timing'>,
    peer: { send(bytes: Uint8Array): boolean; knows(feature: Feature): boolean },
  ): boolean {
    const { tick, blueprint } = this.simulation;
    const { scope, baseline } = feed;
    feed.dropEffectsBefore(tick - EFFECT_LIFE_MS / blueprint.tickMs);
    const shared = scope ? undefined : this.sharedFor(baseline.edition);
    const plan = shared?.privatePlan ?? (scope as Scope).plan(scratchPlan);

    writeHeader(out.reset(), { baseline: baseline.tick, tick, newestInput: inputs.newestInput, timing: inputs.timing });
    const headerBytes = out.byteLength;
    if (!shared) this.writePublic(out, plan);
    this.writePrivate(feed, plan);
    if (peer.knows('memory')) this.memory.write(out, feed, plan);
    if (scope?.budget && peer.knows('waits')) writeWaits(out, scope.budget.waits);

    if (!peer.send(shared ? shared.envelope.around(out, headerBytes) : out.view())) return false;
    scope?.commit(plan);
    feed.advanceTo(this.latest);
    return true;
  }

  /** Neighbours are served one after another, while what they see is still in the processor's cache. */
  private sortFeeds(): void {
    const placed = Array.from(this.feeds, (feed) => ({ feed, place: feed.scope?.place ?? 0 }));
    this.feeds = new Set(placed.sort((a, b) => a.place - b.place).map(({ feed }) => feed));
  }

  private sharedFor(baseline: number): Shared {
    if (this.usual?.baseline !== baseline)
      this.usual = { baseline, shared: this.shared.get(baseline) ?? this.share(baseline) };
    return this.usual.shared;
  }

  private share(baseline: number): Shared {
    const shared = this.spare.pop() ?? { envelope: new Envelope(), privatePlan: new Plan() };
    const plan = this.publication.planEverything(scratchPlan, baseline);
    this.writePublic(sharedOut.reset(), plan);
    shared.envelope.load(sharedOut);
    const { privateParts } = this;
    if (privateParts.length > 0)
      shared.privatePlan.select(plan, (slot, since) => privateParts.some((part) => part.hasNews(slot, since)));
    this.shared.set(baseline, shared);
    return shared;
  }

  private writePublic(to: BitWriter, plan: Plan): void {
    let gone = 0;
    writeSlots(to, plan.gone, () => to.bits(plan.wasDespawned.items[gone++], 1));
    arrivals.clear();
    for (let at = 0; at < plan.arrivals.length; at++) arrivals.push(plan.slots.items[plan.arrivals.items[at]]);
    writeSlots(to, arrivals, (slot) => this.publication.writeArrival(to, slot));
    for (const section of this.publicSections) section.write(to, plan);
    to.align();
  }

  private writePrivate({ player, scope, baseline, unsentPosts }: Feed, plan: Plan): void {
    const { store, blueprint, tick } = this.simulation;
    const { clock } = store;
    if (this.privateSections.length > 0) this.writePrivateSections(player, plan);
    for (const system of this.irregularSystems) writeLastRun(out, store.lastRunOf(system), clock);
    for (const { name } of blueprint.removals) {
      const log = store.log(name);
      const fresh = log.entries.slice(
        baseline.tick === NO_TICK ? 0 : log.indexAfter(clock.stampAt(baseline.tick + 1, -1)),
      );
      // A player has predicted an entity of their own even if it came and went between two snapshots.
      const known = scope ? fresh.filter(({ subject, value }) => value === player || scope.covers(subject)) : fresh;
      writeRemovals(out, known, clock);
    }
    writePosts(out, unsentPosts, blueprint.signals, tick);
  }

  private writePrivateSections(player: PlayerId, plan: Plan): void {
    const { ownership, privyTo } = this.publication;
    // Few of a snapshot's entities have anything for this client alone, so they are picked out once for all sections.
    ownPlan.selectFor(plan, player, privyTo);
    const admits = (slot: number, layout: Layout) => ownership.isSentTo(player, slot, layout);
    for (const section of this.privateSections) section.write(out, ownPlan, admits);
  }

  private audienceOf({ entity, to }: Pick<Post, 'entity' | 'to'>): Feed[] {
    const audience: Feed[] = [];
    for (const feed of this.feeds) {
      const isMeant = to === EVERYONE || to === feed.player;
      if (isMeant && (entity === ROOT || !feed.scope || feed.scope.witnesses(entity))) audience.push(feed);
    }
    return audience;
  }
}
