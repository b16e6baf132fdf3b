import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { errorCode, errorMessage, unavailable } from '../errors.ts';
import { cite, type Limits } from '../host/limits.ts';
import { poolOf } from '../host/room-names.ts';
import type { Directory, Route } from './directory.ts';
import { CLAIM, PLACE, REPORT } from './scripts.ts';

const REPORTS_PER_LEASE = 5;
const COMMAND_TIMEOUT_MS = 2000;

/** What a node tells the others of itself. */
interface Node {
  readonly isDraining: boolean;
  readonly open: ReadonlyMap<string, { readonly players: number; readonly freeSeats: number }>;
}

type Entry = [name: string, players: number, freeSeats: number, pool: string];

/** The directory, in Redis. It holds only what the nodes report every second, so Redis need keep nothing on disk. */
export class RedisDirectory implements Directory {
  elsewhere: Directory['elsewhere'] = [];
  /** Whether the last report went through. */
  isUp = false;
  private readonly redis: Redis;
  /** The server's address without its password, for messages. */
  private readonly address: string;
  private readonly prefix: string;
  private readonly capacity: number;
  private readonly limits: Limits;
  private readonly log: Logger;
  private readonly intervalMs: number;
  private readonly instance = randomUUID();
  private url = '';
  private node: Node | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private lastError: unknown = undefined;
  private reports = 0;
  /** What was wrong at the last report, so that each trouble is logged when it begins and not every second. */
  private troubles = new Set<string>();

  constructor(url: string, game: { name: string; version?: string; maxPlayers: number }, limits: Limits, log: Logger) {
    if (!URL.canParse(url) || !/^rediss?:\/\//.test(url))
      throw new TypeError('The Redis URL must be like redis://localhost:6379, or rediss:// for TLS.');
    this.address = new URL(url).host;
    this.prefix = `retick:{${game.name}@${game.version ?? ''}}:`;
    this.capacity = game.maxPlayers;
    this.limits = limits;
    this.log = log;
    this.intervalMs = limits.leaseMs / REPORTS_PER_LEASE;
    this.redis = new Redis(url, {
      lazyConnect: true,
      // A join is better refused now than carried out after its client has gone.
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      connectTimeout: COMMAND_TIMEOUT_MS,
      commandTimeout: COMMAND_TIMEOUT_MS,
      // A connection that has died without a word is made again.
      socketTimeout: 2 * COMMAND_TIMEOUT_MS,
      disconnectTimeout: 100,
      retryStrategy: () => this.intervalMs / 4,
    });
    this.redis.on('error', (error) => {
      this.lastError = error;
    });
  }

  /** Joins the cluster. If it rejects it goes on trying, until `stop`. */
  async start(url: string, node: Node): Promise<void> {
    this.url = url;
    this.node = node;
    try {
      await this.redis.connect();
      await this.exchange(node);
    } catch (error) {
      throw new Error(`Cannot use Redis at ${this.address} (${this.explain(error)}). Check that it runs, and its URL.`);
    } finally {
      this.redis.on('ready', () => this.report());
      this.timer = setInterval(() => this.report(), this.intervalMs);
    }
  }

  /** Tells the others how this node stands now. */
  report(): void {
    if (!this.node) return;
    this.exchange(this.node).catch((error) => {
      if (this.isUp && this.node)
        this.log.warn({ redis: this.address, detail: this.explain(error) }, 'Redis is down; running matches go on');
      this.isUp = false;
      this.elsewhere = [];
    });
  }

  /** Leaves the cluster, which frees its rooms' names at once. */
  async stop(): Promise<void> {
    clearInterval(this.timer);
    this.node = undefined;
    // If this fails the lease runs out by itself.
    if (this.isUp) await this.redis.del(`${this.prefix}node:${this.url}`).catch(() => {});
    this.redis.disconnect();
  }

  async find(room: string): Promise<Route | undefined> {
    const owner = await this.ownerOf(room, false);
    return owner === null ? undefined : this.route(room, owner);
  }

  async claim(room: string): Promise<Route> {
    return this.route(room, await this.ownerOf(room, true));
  }

  async place(pool: string, fresh: string, full: string): Promise<Route> {
    const [room, owner] = (await this.ask<[string, string] | null>(PLACE, pool, fresh, full, this.capacity)) ?? [
      fresh,
      null,
    ];
    return this.route(room, owner);
  }

  private route(room: string, owner: string | null): Route {
    if (owner !== null) return owner === this.url ? { room } : { room, url: owner };
    const detail = `Every node is stopping or has all its rooms: here ${cite(this.limits, 'maxRooms')}.`;
    throw new ConnectionError('server-full', detail);
  }

  private async ownerOf(room: string, mayAssign: boolean): Promise<string | null> {
    for (let tries = 0; tries < REPORTS_PER_LEASE; tries++) {
      const answer = await this.ask<string | number | null>(CLAIM, room, Number(mayAssign), 1.5 * this.intervalMs);
      if (typeof answer !== 'number') return answer;
      await delay(answer + 1, undefined, { ref: false });
    }
    throw unreachable('Redis has had no report from any node.');
  }

  private async ask<T>(script: string, ...args: (string | number)[]): Promise<T> {
    if (!this.isUp) throw unreachable('Redis is down.');
    return this.run<T>(script, ...args).catch((error) => Promise.reject(unreachable(this.explain(error))));
  }

  private run<T>(script: string, ...args: (string | number)[]): Promise<T> {
    return this.redis.eval(script, 1, this.prefix, this.url, this.limits.leaseMs, ...args) as Promise<T>;
  }

  private async exchange({ open, isDraining }: Node): Promise<void> {
    const rooms = [...open].map(([name, room]): Entry => [name, room.players, room.freeSeats, poolOf(name) ?? '']);
    const load = rooms.reduce((sum, [, players]) => sum + 1 + players, 0);
    const takes = [!isDraining, !isDraining && open.size < this.limits.maxRooms].map(Number);
    const [before, lost, others] = await this.run<[string, string[], string[]]>(
      REPORT,
      this.instance,
      load,
      ...takes,
      JSON.stringify(rooms),
    );
    if (!this.isUp) this.log.info({ redis: this.address, url: this.url }, 'registered in the cluster');
    this.isUp = true;
    this.lastError = undefined;
    this.elsewhere = others.flatMap((json) =>
      (JSON.parse(json) as Entry[]).map(([name, players]) => [name, players] as const),
    );

    const troubles = lost.map((room) => `Another node has a room named ${room} too. Both matches go on.`);
    // At the first report it is only this node's own last run.
    if (this.reports++ > 0 && before !== this.instance)
      troubles.push(`Another node has the public URL ${this.url}. Give each node its own.`);
    for (const trouble of troubles) if (!this.troubles.has(trouble)) this.log.warn(trouble);
    this.troubles = new Set(troubles);
  }

  /** Only words, since the errors of ioredis carry their command, which can be the one with the password. */
  private explain(error: unknown): string {
    const cause = this.lastError ?? error;
    return errorCode(cause) || errorMessage(cause);
  }
}

const unreachable = (cause: string) => unavailable("The cluster's room directory cannot be reached.", cause);
