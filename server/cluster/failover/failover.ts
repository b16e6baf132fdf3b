import { finishHash, hashString } from '../../../shared/math/hash.ts';
import { ConnectionError } from '../../../shared/protocol/close.ts';
import { MAX_NODES, writeControl } from '../../../shared/protocol/control.ts';
import type { Timers } from '../../../shared/protocol/link.ts';
import { errorMessage } from '../../errors.ts';
import type { HostContext, Protection } from '../../host/context.ts';
import type { HandoverCall } from '../../host/rooms/host-state.ts';
import type { HostedRoom } from '../../host/rooms/hosted-room.ts';
import type { Rooms } from '../../host/rooms/rooms.ts';
import type { RoomLease } from '../../recording/room-lease.ts';
import { handOver } from './handover.ts';
import { type Cluster, inParallel, type Member, sleep } from './member.ts';
import { type JournalContext, RoomJournal } from './room-journal.ts';
import type { FailoverSettings } from './settings.ts';
import type { JournalStore, Lapsed, Ownership, Peer } from './store.ts';
import { answer, takeOver, UnfitJournal } from './takeover.ts';

/** Rooms that are given or taken at once. */
const CONCURRENCY = 4;
/** For this long a lapsed room is left to one node, so that a dead node's rooms are spread over the others. */
const FIRST_REFUSAL_MS = 600;
/** How long a node that has given its rooms away stays, for clients that do not know of other nodes to ask it. */
const LINGER_MS = 1000;
/** Of a match's resume keys, one for each node that it has been on. A client gets a new token whenever it returns. */
const MAX_KEYS = 8;
/** Journals of rooms that have ended, while the store cannot be told so. */
const MAX_UNRELEASED = 10_000;

const hashOf = (text: string) => finishHash(hashString(0, text)) >>> 0;

/** One node's part in failover: it keeps its rooms' journals, takes the rooms of silent nodes, and gives away its own. */
export class Failover implements Protection, JournalContext {
  readonly store: JournalStore;
  readonly timers: Timers;
  readonly settings: FailoverSettings;
  readonly tickRate: number;
  nodesFrame: Uint8Array;
  silentPeer: string | undefined = undefined;
  private readonly cluster: Cluster;
  private readonly context: HostContext;
  private readonly key: string;
  private readonly journals = new Set<RoomJournal>();
  /** Matches that do not replay here, while they are lapsed. */
  private unfit = new Set<string>();
  /** For each room, the nodes that would not have it, and until when they are not asked again. */
  private readonly refusals = new WeakMap<HostedRoom, Map<string, number>>();
  private readonly silentUntilMs = new Map<string, number>();
  private member!: Member;
  private url = '';
  private peers: Peer[] = [];
  private toldUrls = '';
  /** While the store leaves this node's questions unanswered: since when, and when each other node last answered. */
  private outage: { readonly sinceMs: number; readonly heardMs: Map<string, number>; isProbing: boolean } | undefined =
    undefined;
  /** Since when the store has answered without a break. */
  private reachedMs = Infinity;
  private pendingHeartbeat: Promise<void> | undefined = undefined;
  private taking: Promise<void> | undefined = undefined;
  private giving: Promise<void> | undefined = undefined;
  private lingerEndsMs = -Infinity;
  private isProtected = true;
  private cancelTimer: (() => void) | undefined = undefined;

  constructor(context: HostContext, cluster: Cluster, settings: FailoverSettings) {
    this.context = context;
    this.cluster = cluster;
    this.store = cluster.store;
    this.timers = context.timers;
    this.settings = settings;
    this.tickRate = context.blueprint.definition.tickRate;
    this.key = context.resumeKey ?? context.secret();
    this.nodesFrame = writeControl({ type: 'nodes', urls: [], leaseMs: settings.leaseMs });
  }

  get hasSuccessor(): boolean {
    return this.peers.some(({ hasSameRules }) => hasSameRules);
  }

  get canHandOver(): boolean {
    return this.peers.some(({ hasSameRules, takesRooms }) => hasSameRules && takesRooms);
  }

  /** With those that have ended, if their journals could not be deleted. */
  get unprotectedRooms(): number {
    return [...this.journals].filter(({ trouble }) => trouble).length;
  }

  start(url: string, rooms: Rooms): Promise<void> {
    const { context, cluster } = this;
    const inherit: Member['inherit'] = ({ room, match, epoch, keys }, takenMs) =>
      this.keep({ room, match, epoch: epoch + 1 }, keys, takenMs);
    this.url = url;
    this.member = { ...cluster, context, rooms, inherit, adoptions: new Set() };
    this.onTimer();
    return this.heartbeat();
  }

  protect(room: string): RoomLease {
    return this.keep({ room, match: this.context.secret(), epoch: 1 }, [], this.timers.now());
  }

  answer(room: string, call: HandoverCall): Promise<void> {
    return answer(this.member, room, call);
  }

  /** Gives away every room that some node will have now. Call it when the rooms are draining, and before they are ended. */
  async handOverAll(): Promise<void> {
    if (!this.url) return;
    await Promise.all([this.pendingHeartbeat, this.taking]);
    await this.heartbeat();
    await this.giving;
    await this.give();
  }

  /** Call when the rooms have ended. */
  async stop(): Promise<void> {
    const { timers } = this;
    if (timers.now() < this.lingerEndsMs) await sleep(timers, this.lingerEndsMs - timers.now());
    this.cancelTimer?.();
  }

  private keep(ownership: Ownership, keys: readonly string[], leasedMs: number): RoomJournal {
    const journal = new RoomJournal(this, ownership, [...new Set([this.key, ...keys])].slice(0, MAX_KEYS), leasedMs);
    this.journals.add(journal);
    return journal;
  }

  private onTimer(): void {
    const { journals, context } = this;
    this.cancelTimer = this.timers.after(this.settings.heartbeatMs, () => this.onTimer());
    let detail: string | undefined;
    for (const journal of journals) {
      journal.maintain();
      detail ??= journal.trouble;
      const isSurplus = journal.isReleased && journals.size > context.limits.maxRooms + MAX_UNRELEASED;
      if (journal.isFinished || isSurplus) journals.delete(journal);
    }
    if (detail && this.isProtected)
      context.log.warn({ rooms: this.unprotectedRooms, detail }, 'rooms are unprotected; their matches go on');
    if (!detail && !this.isProtected) context.log.info('no room is unprotected any longer');
    this.isProtected = !detail;
    void this.probePeers();
    void this.heartbeat();
  }

  /** Nodes that answer will leave this one its rooms. One that does not may be taking them. */
  private async probePeers(): Promise<void> {
    const { outage, timers, settings } = this;
    if (!outage || outage.isProbing) return;
    const { sinceMs, heardMs } = outage;
    const urls = this.inTurn(this.peers.filter(({ hasSameRules }) => hasSameRules));
    outage.isProbing = true;
    const answers = await Promise.all(urls.map((url) => this.cluster.healthOf(url)));
    outage.isProbing = false;
    if (outage !== this.outage) return;
    const nowMs = timers.now();
    for (const [at, url] of urls.entries()) if (answers[at]) heardMs.set(url, nowMs);
    this.silentPeer = urls.find((url) => nowMs - (heardMs.get(url) ?? sinceMs) >= settings.leaseMs / 4);
  }

  private heartbeat(): Promise<void> {
    this.pendingHeartbeat ??= this.exchange().finally(() => {
      this.pendingHeartbeat = undefined;
    });
    return this.pendingHeartbeat;
  }

  private async exchange(): Promise<void> {
    const { timers, settings } = this;
    const { rooms } = this.member;
    const askedMs = timers.now();
    const takesRooms = !rooms.isDraining && !rooms.isFull;
    this.outage ??= { sinceMs: askedMs, heardMs: new Map(), isProbing: false };
    const found = await this.store.heartbeat({ takesRooms, load: rooms.weight }).catch(() => undefined);
    // Whatever kept the store from this node may have kept it from the owners, who need a moment to renew their leases.
    if (!found || timers.now() - askedMs > settings.leaseMs / 2) this.reachedMs = Infinity;
    if (!found) return;
    this.outage = this.silentPeer = undefined;
    this.reachedMs = Math.min(this.reachedMs, timers.now());
    this.peers = found.peers;
    this.tellClients();
    if (rooms.isDraining) void this.give();
    else if (takesRooms && timers.now() - this.reachedMs >= 2 * settings.renewMs) this.take(found.lapsed);
  }

  /** Of those that take rooms. Each node names those that follow it in one order, so all are named about as often. */
  private inTurn(peers: readonly Peer[]): string[] {
    const all = peers.flatMap(({ url, takesRooms }) => (takesRooms ? [url] : [])).sort();
    return [...all.filter((url) => url > this.url), ...all.filter((url) => url < this.url)];
  }

  private tellClients(): void {
    const urls = this.inTurn(this.peers).slice(0, MAX_NODES);
    if (String(urls) === this.toldUrls) return;
    this.toldUrls = String(urls);
    this.nodesFrame = writeControl({ type: 'nodes', urls, leaseMs: this.settings.leaseMs });
    for (const { room } of this.member.rooms.open.values())
      for (const { peer } of room.seats.values()) if (peer?.knows('failover')) peer.send(this.nodesFrame);
  }

  private take(lapsed: readonly Lapsed[]): void {
    this.unfit = new Set(lapsed.map(({ match }) => match).filter((match) => this.unfit.has(match)));
    const due = lapsed.filter((each) => !this.unfit.has(each.match) && this.isMyTurn(each));
    if (this.taking || due.length === 0) return;
    const verdicts = new Map<string, Promise<boolean>>();
    this.taking = inParallel(due, CONCURRENCY, async (each) => {
      const { room, match, url, instance } = each;
      try {
        if (!verdicts.has(instance)) verdicts.set(instance, this.isCutOff(url, instance));
        await ((await verdicts.get(instance)) ? this.store.renewFor(each) : takeOver(this.member, room));
      } catch (error) {
        if (error instanceof UnfitJournal) this.unfit.add(match);
        this.context.log.warn({ room, detail: errorMessage(error) }, 'room not taken over');
      }
    }).finally(() => {
      this.taking = undefined;
    });
  }

  /** Whether that very process answers, and says that it has rooms which it cannot protect. */
  private async isCutOff(url: string, instance: string): Promise<boolean> {
    const health = await this.cluster.healthOf(url);
    return health?.instance === instance && health.unprotectedRooms > 0;
  }

  private isMyTurn({ room, url: ownerUrl, lapsedMs }: Lapsed): boolean {
    if (this.member.rooms.open.has(room)) return false;
    const rivals = this.peers.filter(
      ({ url, hasSameRules, takesRooms }) => hasSameRules && takesRooms && url !== ownerUrl,
    );
    return lapsedMs >= FIRST_REFUSAL_MS || rivals.every(({ url }) => hashOf(url + room) <= hashOf(this.url + room));
  }

  private give(): Promise<void> {
    const { open } = this.member.rooms;
    const given = new Map<string, number>();
    this.giving ??= inParallel(open.values(), CONCURRENCY, (hosted) => this.giveAway(hosted, given)).finally(() => {
      this.giving = undefined;
    });
    return this.giving;
  }

  /** `given` is how many rooms each node has been given in this round, which its load does not show yet. */
  private async giveAway(hosted: HostedRoom, given: Map<string, number>): Promise<void> {
    const { timers, settings, silentUntilMs } = this;
    const { rooms } = this.member;
    const refusals = this.refusals.get(hosted) ?? new Map<string, number>();
    this.refusals.set(hosted, refusals);
    const isWilling = ({ url, hasSameRules, takesRooms }: Peer) =>
      hasSameRules && takesRooms && timers.now() >= Math.max(refusals.get(url) ?? 0, silentUntilMs.get(url) ?? 0);
    const perRoom = rooms.weight / Math.max(1, rooms.open.size);
    const loadOf = ({ url, load }: Peer) => load + (given.get(url) ?? 0) * perRoom;
    for (const peer of [...this.peers].sort((a, b) => loadOf(a) - loadOf(b))) {
      const { url } = peer;
      if (!isWilling(peer)) continue;
      const hasOldClients = [...hosted.room.seats.values()].some((seat) => seat.peer?.knows('failover') === false);
      given.set(url, (given.get(url) ?? 0) + 1);
      try {
        await handOver(this.member, hosted, url);
        if (hasOldClients && hosted.lifecycle.hasDeparted) this.lingerEndsMs = timers.now() + LINGER_MS;
        return;
      } catch (error) {
        // A node that says no has answered. One that does not would hold up every room in turn.
        (error instanceof ConnectionError ? refusals : silentUntilMs).set(url, timers.now() + settings.leaseMs);
        this.context.log.warn({ room: hosted.name, to: url, detail: errorMessage(error) }, 'room not handed over');
      }
    }
  }
}
