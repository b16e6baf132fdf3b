import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { unavailable } from '../errors.ts';
import { cite, type Limits } from '../host/limits.ts';
import type { Command, SendCommand } from '../host/rooms/commands.ts';
import { poolOf } from '../host/rooms/names.ts';
import { Calls } from './calls.ts';
import type { Directory, RoomSummary, Route } from './directory.ts';
import { RedisConnection } from './redis-connection.ts';
import { CLAIM, PLACE, REPORT } from './scripts.ts';

const REPORTS_PER_LEASE = 5;
/** Below this share of a core, measured loads differ mostly by noise, and nodes are compared by their rooms and players. */
const NOISE_FLOOR = 0.1;
/** So large that rooms and players only break ties between measured loads. */
const WEIGHT_OF_A_CORE = 1_000_000;

/** What a node tells the others of itself. */
interface Node {
  readonly isDraining: boolean;
  readonly takesRooms: boolean;
  readonly load: { readonly share: number };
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
  private readonly connection: RedisConnection;
  private readonly calls: Calls;
  private readonly prefix: string;
  private readonly capacity: number;
  private readonly limits: Limits;
  private readonly log: Logger;
  private readonly intervalMs: number;
  private readonly instance = randomUUID();
  private url = '';
  private node: Node | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  /** As last reported. */
  private takesRooms = true;
  private reports = 0;
  private isStopping = false;
  /** What was wrong at the last report, so that each trouble is logged when it begins and not every second. */
  private troubles = new Set<string>();

  constructor(url: string, game: { name: string; version?: string; maxPlayers: number }, limits: Limits, log: Logger) {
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
  async start(url: string, node: Node, execute: SendCommand): Promise<void> {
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
    const owner = await this.ownerOf(room, false);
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

  call(url: string, room: string, command: Command): Promise<void> {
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
    for (let tries = 0; tries < REPORTS_PER_LEASE; tries++) {
      const isHere = Number(Boolean(this.node?.open.has(room) || this.node?.pending.has(room)));
      const answer = await this.ask<string | number | null>(
        CLAIM,
        room,
        Number(mayAssign),
        1.5 * this.intervalMs,
        isHere,
      );
      if (typeof answer !== 'number') return answer;
      await delay(answer + 1, undefined, { ref: false });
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

  private async exchange({ open, pending, isDraining, takesRooms, load: { share } }: Node): Promise<void> {
    const rooms = [...open].map(([name, it]): Entry => [name, it.players, it.freeSeats, poolOf(name) ?? '', it.status]);
    for (const name of pending.keys()) if (!open.has(name)) rooms.push([name, 0, 0, '', false]);
    const measured = Math.round(Math.max(0, share - NOISE_FLOOR) * WEIGHT_OF_A_CORE);
    const load = rooms.reduce((sum, [, players]) => sum + 1 + players, measured);
    const takes = [!isDraining, takesRooms].map(Number);
    this.takesRooms = takesRooms;
    const [before, lost, others] = await this.run<[string, string[], string[]]>(
      REPORT,
      this.instance,
      load,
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
