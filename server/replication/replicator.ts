// From a simulation to each client's bytes, in four stages:
//
//   publish/    once for each snapshot: compare the rows that were written with a published copy, and encode each delta
//   interest/   for each client: which entities it sees
//   clients/    for each client: its baseline and what it has, and so what to send it, cut to its byte budget
//   encode/     for each client: put its snapshot together, from the shared deltas or from whole rows
//
// `Replicator.publish` is the first stage, and `Replicator.send` the other three. A game with no interest rules skips
// the second, and its clients share all but their private rows.
import { NO_SLOT, ROOT } from '../../shared/ecs/storage/entities.ts';
import type { Layout } from '../../shared/ecs/storage/layout.ts';
import { SlotList } from '../../shared/ecs/storage/slots.ts';
import type { PlayerId } from '../../shared/ecs/types/world.ts';
import { EVERYONE } from '../../shared/ecs/world/world.ts';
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
import { NO_BASELINE } from './clients/baseline.ts';
import { Feed } from './clients/feed.ts';
import { Scope } from './clients/scope.ts';
import { Memory } from './encode/memory.ts';
import { SharedPayload } from './encode/shared-payload.ts';
import { Visibility } from './interest/visibility.ts';
import { Publication } from './publish/publication.ts';
import type { PublishedTable } from './publish/published-table.ts';
import { SendList } from './publish/send-list.ts';

const EFFECT_LIFE_MS = 2000;
const MAX_SPARE = 2;
const SNAPSHOTS_PER_SORT = 32;

const out = new BitWriter();
const sharedOut = new BitWriter();
const scratchList = new SendList();
const ownList = new SendList();
const arrivals = new SlotList();

/** For all who see everything and have one baseline: the public part, and the few slots that a private part may need. */
interface Shared {
  readonly payload: SharedPayload;
  readonly privateList: SendList;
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
  private readonly privateParts: readonly Pick<PublishedTable, 'hasNews'>[];
  private readonly publicTables: readonly PublishedTable[];
  private readonly privateTables: readonly PublishedTable[];
  private readonly irregularSystems: readonly number[];
  private readonly effectLifeTicks: number;
  private latest = NO_BASELINE;
  /** By baseline snapshot. */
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
    this.effectLifeTicks = Math.floor(EFFECT_LIFE_MS / blueprint.tickMs);
    this.publication = new Publication(blueprint, store);
    this.visibility = blueprint.interest && new Visibility(blueprint.interest, simulation);
    this.publicTables = this.publication.tables.slice(0, blueprint.publicCount);
    this.privateTables = this.publication.tables.slice(blueprint.publicCount);
    this.memory = new Memory(simulation, this.publication, (entity) => this.audienceOf({ entity, to: EVERYONE }));
    this.privateParts = [...this.privateTables, ...this.publication.editBaselines];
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
    this.latest = this.latest.next(this.simulation.tick);
    this.visibility?.update();
    if (this.visibility && this.publication.sequence % SNAPSHOTS_PER_SORT === 0) this.sortFeeds();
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
    const { tick } = this.simulation;
    const { scope, baseline } = feed;
    feed.dropEffectsBefore(tick - this.effectLifeTicks);
    const shared = scope ? undefined : this.sharedFor(baseline.sequence);
    const sendList = shared?.privateList ?? (scope as Scope).listChanges(scratchList, feed.ticksUnacknowledged);

    writeHeader(out.reset(), { baseline: baseline.tick, tick, newestInput: inputs.newestInput, timing: inputs.timing });
    const headerBytes = out.byteLength;
    if (!shared) this.writePublic(out, sendList);
    this.writePrivate(feed, sendList);
    if (peer.knows('memory')) this.memory.write(out, feed, sendList);
    if (scope?.budget && peer.knows('waits')) writeWaits(out, scope.budget.waits);

    if (!peer.send(shared ? shared.payload.around(out, headerBytes) : out.view())) return false;
    scope?.commit(sendList);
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
    const shared = this.spare.pop() ?? { payload: new SharedPayload(), privateList: new SendList() };
    const sendList = this.publication.listEverything(scratchList, baseline);
    this.writePublic(sharedOut.reset(), sendList);
    shared.payload.load(sharedOut);
    const { privateParts } = this;
    if (privateParts.length > 0)
      shared.privateList.select(sendList, (slot, since) => privateParts.some((part) => part.hasNews(slot, since)));
    this.shared.set(baseline, shared);
    return shared;
  }

  private writePublic(to: BitWriter, sendList: SendList): void {
    let gone = 0;
    writeSlots(to, sendList.gone, () => to.bits(sendList.wasDespawned.items[gone++], 1));
    arrivals.clear();
    for (let at = 0; at < sendList.arrivals.length; at++)
      arrivals.push(sendList.slots.items[sendList.arrivals.items[at]]);
    writeSlots(to, arrivals, (slot) => this.publication.writeArrival(to, slot));
    for (const published of this.publicTables) published.write(to, sendList);
    to.align();
  }

  private writePrivate({ player, scope, baseline, unsentPosts }: Feed, sendList: SendList): void {
    const { store, blueprint, tick } = this.simulation;
    const { clock } = store;
    if (this.privateTables.length > 0) this.writePrivateTables(player, sendList);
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

  private writePrivateTables(player: PlayerId, sendList: SendList): void {
    const { ownership, privyTo } = this.publication;
    // Few of a snapshot's entities have anything for this client alone, so they are picked out once for all tables.
    ownList.selectFor(sendList, player, privyTo);
    const admits = (slot: number, layout: Layout) => ownership.isSentTo(player, slot, layout);
    for (const published of this.privateTables) published.write(out, ownList, admits);
  }

  private audienceOf({ entity, to }: Pick<Post, 'entity' | 'to'>): Feed[] {
    const audience: Feed[] = [];
    for (const feed of this.feeds) {
      const isMeant = to === EVERYONE || to === feed.player;
      if (isMeant && (entity === ROOT || !feed.scope || feed.scope.hearsOf(entity))) audience.push(feed);
    }
    return audience;
  }
}
