// Whole nodes with failover, their store and their clients, on one virtual clock.
import { GameClient } from '../../client/game-client.ts';
import { Failover } from '../../server/cluster/failover/failover.ts';
import { settingsOf } from '../../server/cluster/failover/settings.ts';
import { Host } from '../../server/host/host.ts';
import { settleLimits } from '../../server/host/limits.ts';
import { RoomRecording } from '../../server/recording/room-recording.ts';
import { emptyTally } from '../../server/room/seat.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { Random } from '../../shared/math/random.ts';
import { ConnectionError, Relocated } from '../../shared/protocol/close.ts';
import { concat } from '../../shared/replay/bytes.ts';
import { deflate } from '../../shared/replay/compression.ts';
import { Sealer } from '../../shared/replay/container.ts';
import { fromJson, toJson } from '../../shared/schema/json.ts';
import { VirtualChannels } from '../../tools/testing/virtual-channels.ts';
import { VirtualClock } from '../../tools/testing/virtual-clock.ts';
import { VirtualLink } from '../../tools/testing/virtual-link.ts';
import { keepLog } from '../server/virtual.ts';
import { MemoryStore } from './memory-store.ts';

export const LEASE_MS = 5000;
const TIMEOUT_MS = 2000;

export class VirtualNode {
  readonly log = keepLog('info');
  readonly tally = emptyTally();
  readonly host: Host;
  readonly failover: Failover;
  readonly links = new Set<VirtualLink>();
  /** A process that was `killed` refuses connections. A machine that is `gone` says nothing at all. */
  state: 'running' | 'paused' | 'killed' | 'gone' = 'running';
  /** From the store; from the other nodes too; or from its clients as well. */
  cutOff: 'store' | 'cluster' | 'all' | undefined = undefined;
  /** Records that it has put in its files. */
  written = 0;
  private readonly backlog = { timers: [], messages: [] };

  constructor(
    readonly cluster: VirtualCluster,
    readonly url: string,
    { game = cluster.game, hooks = cluster.hooksOf?.(this), limits = cluster.limits } = {},
  ) {
    const { clock, random, store } = cluster;
    const { logger: log } = this.log;
    const timers = { now: () => clock.now(), after: (delayMs, call) => this.after(delayMs, call) };
    const context = {
      ...{ blueprint: blueprintOf(game), limits: settleLimits(limits), timers, log, hooks, tally: this.tally },
      secret: () => String(random.float()),
      recorder: (start, roomLease) =>
        new RoomRecording(start, { roomLease, destination: this.folder() }, log, this.tally),
      directory: this.directory(),
      channels: this.channels(),
    };
    const settings = settingsOf(context.blueprint, context.limits, hooks !== undefined);
    const view = Object.entries(store.viewOf(url, url, settings)).map(([name, method]) => [
      name,
      (...args) => this.ask(() => method(...args)),
    ]);
    const healthOf = async (other) => {
      const node = cluster.nodeAt(other);
      const isWired = [this, node].every(({ cutOff }) => cutOff === undefined || cutOff === 'store');
      await this.sleep(isWired && ['running', 'killed'].includes(node.state) ? 2 : 400);
      if (isWired && node.state === 'running')
        return { instance: other, unprotectedRooms: node.failover.unprotectedRooms };
    };
    const call = (other, room, sent) => this.call(other, (node) => node.failover.answer(room, fromJson(toJson(sent))));
    this.failover = new Failover(context, { store: Object.fromEntries(view), healthOf, call }, settings);
    this.host = new Host({ ...context, failover: this.failover });
    void this.failover.start(url, this.host.rooms);
  }

  get rooms() {
    return this.host.rooms.open;
  }

  logged(message: string) {
    return this.log.lines.filter(({ msg }) => String(msg).includes(message));
  }

  /** Does something in this process: now, or when it wakes, or never. */
  run(call: () => void, kind: 'timers' | 'messages' = 'messages'): void {
    if (this.state === 'running') call();
    else if (this.state === 'paused') this.backlog[kind].push(call);
  }

  /** As in Node, overdue timers fire before anything is read. */
  wake(): void {
    this.state = 'running';
    for (const call of [...this.backlog.timers.splice(0), ...this.backlog.messages.splice(0)])
      this.cluster.clock.after(0, () => this.run(call));
  }

  kill(): void {
    this.state = 'killed';
    for (const link of this.links) link.disconnect(1e9);
  }

  /** As `close` does. */
  async drain(drainMs: number): Promise<void> {
    const drained = this.host.drain(drainMs);
    void this.failover.handOverAll();
    await drained;
    await this.failover.handOverAll();
    await this.host.close();
    await this.failover.stop();
    await this.sleep(200);
    this.kill();
  }

  private after(delayMs: number, call: () => void): () => void {
    let isCancelled = false;
    const cancel = this.cluster.clock.after(delayMs, () => this.run(() => isCancelled || call(), 'timers'));
    return () => {
      isCancelled = true;
      cancel();
    };
  }

  private sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve));
  }

  /** One round trip to the store, either half of which can be lost. */
  private ask(work) {
    const { cluster } = this;
    const hop = (then) =>
      cluster.clock.after(cluster.random.range(0.2, 3), () => this.cutOff || !cluster.isStoreUp || then());
    return new Promise((resolve, reject) => {
      const cancel = this.after(cluster.isStoreUp ? TIMEOUT_MS : 1, () => reject(new Error('The store is away.')));
      hop(async () => {
        const answer = await work();
        hop(() => this.run(() => resolve(cancel() ?? answer)));
      });
    });
  }

  private async call(url: string, work): Promise<void> {
    const node = this.cluster.nodeAt(url);
    await this.ask(() => {});
    if (node.state === 'killed') throw new ConnectionError('unavailable', 'It is not listening.');
    const outcome = await new Promise<Promise<void>[]>((resolve) =>
      node.run(async () => {
        const done = work(node);
        await done.catch(() => {});
        node.ask(() => this.run(() => resolve([done]))).catch(() => {});
      }),
    );
    await outcome[0];
  }

  /** Datagrams stop when all else does. */
  private channels() {
    const { channels } = this.cluster;
    const isHeard = () => this.state !== 'gone' && this.cutOff !== 'all';
    const accept = (offer, handlers) => {
      let isClosed = false;
      const heard = Object.entries(handlers).map(([name, call]) => [
        name,
        (...args) => isHeard() && this.run(() => isClosed || call(...args)),
      ]);
      const channel = channels.accept(offer, Object.fromEntries(heard));
      return { ...channel, send: (bytes) => isHeard() && channel.send(bytes), close: () => (isClosed = true) };
    };
    return { endpoint: channels.endpoint, accept };
  }

  private directory() {
    const find = async (room) => {
      for (let polls = 0; polls < 10; polls++, await this.sleep(150)) {
        const owner = await this.ask(() => this.cluster.store.ownerOf(room)).catch(() => {
          throw new ConnectionError('unavailable');
        });
        const isHere = this.rooms.has(room) || this.host.rooms.pending.has(room);
        if (owner === undefined || (owner === this.url && isHere)) return { room };
        if (owner !== 'between' && owner !== this.url) return { room, url: owner };
      }
      throw new Relocated(this.url);
    };
    const call = (url, room, command) => this.call(url, (node) => node.host.rooms.command(room, command));
    return { elsewhere: [], find, claim: find, call };
  }

  private folder() {
    const begin = () => {
      const [bytes, sealer] = [[], new Sealer(undefined)];
      this.cluster.files.push(bytes);
      const append = (record) => {
        this.written++;
        bytes.push(sealer.seal(deflate(record)));
      };
      return { file: '', writer: { append }, finish: async () => {} };
    };
    return { begin };
  }
}

export class VirtualCluster {
  readonly clock = new VirtualClock();
  readonly channels = new VirtualChannels(this.clock);
  readonly store = new MemoryStore(() => this.clock.now());
  readonly nodes: VirtualNode[] = [];
  readonly files: Uint8Array[][] = [];
  readonly random: Random;
  isStoreUp = true;
  limits = {};
  hooksOf = undefined;
  /** Called after everything that happens. */
  check = () => {};

  constructor(
    readonly game,
    seed = 0,
  ) {
    this.random = new Random(seed);
  }

  get recordings(): Uint8Array[] {
    return this.files.map(concat);
  }

  add(settings = {}): VirtualNode {
    const node = new VirtualNode(this, `ws://node-${this.nodes.length}/ws`, settings);
    this.nodes.push(node);
    return node;
  }

  nodeAt(url: string): VirtualNode {
    return this.nodes.find((node) => node.url === url);
  }

  /** Of the nodes that are running and have it, the one that has had it for the shortest time. */
  ownerOf(room: string): VirtualNode | undefined {
    const epochOf = (node) => node.rooms.get(room).roomLease.ownership.epoch;
    return this.nodes
      .filter((node) => node.state === 'running' && node.rooms.has(room))
      .sort((a, b) => epochOf(b) - epochOf(a))[0];
  }

  async join(node: VirtualNode, { latencyMs = 40, features = undefined, datagrams = false, ...options } = {}) {
    const { clock } = this;
    let wire: ReturnType<VirtualCluster['dial']>;
    const dial = (url, handlers) => (wire = this.dial(this.nodeAt(url), handlers, latencyMs));
    const dialChannel = datagrams ? (handlers) => wire.link.dialChannel(handlers) : undefined;
    const client = new GameClient(
      blueprintOf(this.game).shared,
      node.url,
      { room: 'main', ...options },
      { timers: clock, dial, dialChannel },
    );
    if (features) client.session.request.features = features;
    const frame = () => {
      if (client.state === 'closed') return;
      clock.after(50, frame);
      if (client.state !== 'connecting') client.update();
    };
    client.session.connection.open();
    frame();
    await this.until(() => client.state !== 'connecting');
    if (client.error) throw client.error;
    return client;
  }

  wait(durationMs: number): Promise<number> {
    let isOver = false;
    this.clock.after(durationMs, () => (isOver = true));
    return this.until(() => isOver, durationMs + 1);
  }

  /** Runs one timer at a time, and lets promises settle in between. Gives the time that it took. */
  async until(condition: () => unknown, timeoutMs = 60_000): Promise<number> {
    const { clock } = this;
    const startMs = clock.now();
    while (!condition()) {
      if (clock.now() - startMs > timeoutMs) throw new Error(`This never came to hold: ${condition}`);
      let steps = 0;
      clock.run(100, () => steps++ > 0);
      await new Promise(process.nextTick);
      this.check();
    }
    return clock.now() - startMs;
  }

  private dial(node: VirtualNode, handlers, latencyMs: number) {
    const isHeard = () => node.state !== 'gone' && node.cutOff !== 'all';
    const accept = (socket) => {
      let handler: ReturnType<Host['accept']>;
      node.run(() => (handler = node.host.accept(socket)));
      return {
        message(lent, isBinary) {
          const bytes = lent.slice();
          if (isHeard()) node.run(() => handler.message(bytes, isBinary));
        },
        closed(cause) {
          node.links.delete(link);
          if (isHeard()) node.run(() => handler.closed(cause));
        },
      };
    };
    const link = new VirtualLink(this.clock, this.random, accept, this.channels);
    link.latencyMs = latencyMs;
    node.links.add(link);
    if (node.state === 'killed') link.disconnect(1e9);
    const heard = Object.entries(handlers).map(([name, call]) => [name, (...args) => isHeard() && call(...args)]);
    return { ...link.dial(Object.fromEntries(heard)), link };
  }
}
