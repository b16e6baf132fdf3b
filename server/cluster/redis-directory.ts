import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';
import { ConnectionError, Relocated } from '../../shared/protocol/close.ts';
import { unavailable } from '../errors.ts';
import { cite, type SettledLimits } from '../host/limits.ts';
import { poolOf } from '../host/rooms/names.ts';
import { type Call, Calls, type Execute } from './calls.ts';
import type { Directory, RoomSummary, Route } from './directory.ts';
import { RedisConnection } from './redis-connection.ts';
import { BETWEEN_NODES, CLAIM, PLACE, REPORT } from './scripts.ts';

const REPORTS_PER_LEASE = 5;
/** How often, and for how long, a room that is between nodes is asked after. A client then asks again. */
const POLL_MS = 150;
const MAX_POLLS = 10;

/** What a node tells the others of itself. */
interface Node {
  readonly isDraining: boolean;
  readonly takesRooms: boolean;
  readonly load: { readonly weight: number };
  readonly weight: number;
  readonly open: ReadonlyMap<string, Omit<RoomSummary, 'name'> & { readonly freeSeats: number }>;
  /** Names that it keeps while their rooms are being loaded or saved. */
  readonly pending: ReadonlyMap<string, unknown>;
}

/** The status is false for a name that is kept with no room to list. */
type Entry = [name: string, players: number, freeSeats: number, pool: string, status?: RoomSummary['status'] | false];

/** The directory, in Redis. It holds only what the nodes report every second, so Redis need keep nothing on disk. */
export class RedisDirectory implements Directory {
  elsewhere: Directory['elsewhere'] = [];
  /** Whether the last report went through. */
  isUp = false;
  readonly prefix: string;
  private readonly connection: RedisConnection;
  private readonly calls: Calls;
  private readonly capacity: number;
  private readonly limits: SettledLimits;
  private readonly log: Logger;
  private readonly intervalMs: number;
  private readonly instance = randomUUID();
  /** All the players of a lost node's room ask for it at once, and share one question. */
  private readonly finding = new Map<string, Promise<string | null>>();
  private url = '';
  private node: Node | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  /** As last reported. */
  private takesRooms = true;
  private reports = 0;
  private isStopping = false;
  /** What was wrong at the last report, so that each trouble is logged when it begins and not every second. */
  private troubles = new Set<string>();

  constructor(
    url: string,
    game: { name: string; version?: string; maxPlayers: number },
    limits: SettledLimits,
    log: Logger,
  ) {
    this.prefix = `retick:{${game.name}@${game.version ?? ''}}:`;
    this.capacity = game.maxPlayers;
    this.limits = limits;
    this.log = log;
    this.intervalMs = limits.leaseMs / REPORTS_PER_LEASE;
    this.connection = new RedisConnection(url, this.intervalMs / 4);
    // A room may have to be loaded and opened before the answer comes.
    const setting = { channels: `${this.prefix}calls:`, timeoutMs: 2 * limits.hookTimeoutMs + limits.leaseMs, log };
    this.calls = new Calls(this.connection, new RedisConnection(url, this.intervalMs / 4), setting);
  }

  /** Joins the cluster. If it rejects it goes on trying, until `stop`. */
  async start(url: string, node: Node, execute: Execute): Promise<void> {
    this.url = url;
    this.node = node;
    try {
      await Promise.all([this.connection.redis.connect(), this.calls.listen(url, execute)]);
      await this.exchange(node);
    } catch (error) {
      throw new Error(
        `Cannot use Redis at ${this.connection.address} (${this.connection.explain(error)}). Check that it runs, and its URL.`,
      );
    } finally {
      this.connection.redis.on('ready', () => this.report());
      this.timer = setInterval(() => this.report(), this.intervalMs);
    }
  }

  /** Tells the others how this node stands now. */
  report(): void {
    if (!this.node) return;
    if (this.isStopping && !this.holdsNames) return void this.stop();
    this.calls.keepAlive();
    this.exchange(this.node).catch((error) => {
      if (this.isUp && this.node)
        this.log.warn(
          { redis: this.connection.address, detail: this.connection.explain(error) },
          'Redis is down; running matches go on',
        );
      this.isUp = false;
      this.elsewhere = [];
    });
  }

  private get holdsNames(): boolean {
    return this.isUp && Boolean(this.node?.pending.size);
  }

  /**
   * Leaves the cluster, which frees its rooms' names at once. If a room is still being saved it leaves only after
   * that, but does not keep the process alive.
   */
  async stop(): Promise<void> {
    this.isStopping = true;
    if (this.holdsNames) {
      this.timer?.unref();
      this.connection.redis.stream.unref();
      return this.calls.close();
    }
    clearInterval(this.timer);
    this.node = undefined;
    // If this fails the lease runs out by itself.
    if (this.isUp) await this.connection.redis.del(`${this.prefix}node:${this.url}`).catch(() => {});
    this.calls.close();
    this.connection.close();
  }

  async find(room: string): Promise<Route | undefined> {
    const { finding } = this;
    if (!finding.has(room))
      finding.set(
        room,
        this.ownerOf(room, false).finally(() => finding.delete(room)),
      );
    const owner = (await finding.get(room)) ?? null;
    return owner === null ? undefined : this.route(room, owner);
  }

  async claim(room: string): Promise<Route> {
    await this.reportChange();
    return this.route(room, await this.ownerOf(room, true));
  }

  async place(pool: string, fresh: string, full: string): Promise<Route> {
    await this.reportChange();
    const [room, owner] = (await this.ask<[string, string] | null>(PLACE, pool, fresh, full, this.capacity)) ?? [
      fresh,
      null,
    ];
    return this.route(room, owner);
  }

  call(url: string, room: string, command: Call): Promise<void> {
    return this.calls.call(url, room, command);
  }

  /** Or the directory would go on giving this node rooms that it must refuse, until the next report. */
  private async reportChange(): Promise<void> {
    if (this.isUp && this.node && this.node.takesRooms !== this.takesRooms)
      await this.exchange(this.node).catch(() => {});
  }

  private route(room: string, owner: string | null): Route {
    if (owner !== null) return owner === this.url ? { room } : { room, url: owner };
    const detail = `Every node is stopping, is too busy or has all its rooms: here ${cite(this.limits, 'maxLoadPercent')} and ${cite(this.limits, 'maxRooms')}.`;
    throw new ConnectionError('server-full', detail);
  }

  private async ownerOf(room: string, mayAssign: boolean): Promise<string | null> {
    for (let tries = 0, polls = 0; tries < REPORTS_PER_LEASE; ) {
      const isHere = Number(Boolean(this.node?.open.has(room) || this.node?.pending.has(room)));
      const answer = await this.ask<string | number | null>(
        CLAIM,
        room,
        Number(mayAssign),
        1.5 * this.intervalMs,
        isHere,
      );
      if (typeof answer !== 'number') return answer;
      if (answer !== BETWEEN_NODES) tries++;
      else if (++polls === MAX_POLLS) throw new Relocated(this.url);
      await delay(answer === BETWEEN_NODES ? POLL_MS : answer + 1, undefined, { ref: false });
    }
    throw unreachable('Redis has had no report from any node.');
  }

  private async ask<T>(script: string, ...args: (string | number)[]): Promise<T> {
    if (!this.isUp) throw unreachable('Redis is down.');
    return this.run<T>(script, ...args).catch((error) => Promise.reject(unreachable(this.connection.explain(error))));
  }

  private run<T>(script: string, ...args: (string | number)[]): Promise<T> {
    return this.connection.redis.eval(script, 1, this.prefix, this.url, this.limits.leaseMs, ...args) as Promise<T>;
  }

  private async exchange({
    open,
    pending,
    isDraining,
    takesRooms,
    weight,
    load: { weight: measured },
  }: Node): Promise<void> {
    const rooms = [...open].map(([name, it]): Entry => [name, it.players, it.freeSeats, poolOf(name) ?? '', it.status]);
    for (const name of pending.keys()) if (!open.has(name)) rooms.push([name, 0, 0, '', false]);
    const takes = [!isDraining, takesRooms].map(Number);
    this.takesRooms = takesRooms;
    const [before, lost, others] = await this.run<[string, string[], string[]]>(
      REPORT,
      this.instance,
      weight,
      ...takes,
      JSON.stringify(rooms),
      Math.round(measured / Math.max(1, open.size)),
    );
    if (!this.isUp) this.log.info({ redis: this.connection.address, url: this.url }, 'registered in the cluster');
    this.isUp = true;
    this.elsewhere = others.flatMap((json) =>
      (JSON.parse(json) as Entry[]).flatMap(([name, players, , , status]) =>
        status === false ? [] : [{ name, players, status }],
      ),
    );

    const troubles = lost.map((room) => `Another node has a room named ${room} too. Both matches go on.`);
    // At the first report it is only this node's own last run.
    if (this.reports++ > 0 && before !== this.instance)
      troubles.push(`Another node has the public URL ${this.url}. Give each node its own.`);
    for (const trouble of troubles) if (!this.troubles.has(trouble)) this.log.warn(trouble);
    this.troubles = new Set(troubles);
  }
}

const unreachable = (cause: string) => unavailable("The cluster's room directory cannot be reached.", cause);
