// Failover on Redis, with the real clock and HTTP.
import { randomUUID } from 'node:crypto';
import type { HostContext } from '../../host/context.ts';
import type { Rooms } from '../../host/rooms/rooms.ts';
import type { RedisDirectory } from '../redis-directory.ts';
import { Failover } from './failover.ts';
import type { Health } from './member.ts';
import { RedisJournalStore } from './redis-store.ts';
import { settingsOf } from './settings.ts';

/** It is part of the two seconds in which a paused node's rooms are taken. */
const PROBE_MS = 400;

export class RedisFailover extends Failover {
  private readonly redis: RedisJournalStore;
  private readonly instance = randomUUID();

  constructor(context: HostContext, redisUrl: string, directory: RedisDirectory) {
    const settings = settingsOf(context.blueprint, context.limits, context.hooks !== undefined);
    const store = new RedisJournalStore(redisUrl, directory.prefix, settings);
    super(context, { store, healthOf, call: (url, room, call) => directory.call(url, room, call) }, settings);
    this.redis = store;
  }

  /** For `/healthz`, where other nodes read it. */
  get facts(): Health {
    return { instance: this.instance, unprotectedRooms: this.unprotectedRooms };
  }

  override async start(url: string, rooms: Rooms): Promise<void> {
    await this.redis.open(url, this.instance);
    await super.start(url, rooms);
  }

  override async stop(): Promise<void> {
    await super.stop();
    this.redis.close();
  }
}

async function healthOf(url: string): Promise<Health | undefined> {
  try {
    const health = new URL('healthz', url.replace(/^ws/, 'http'));
    const response = await fetch(health, { signal: AbortSignal.timeout(PROBE_MS), redirect: 'error' });
    const facts = (await response.json()) as Health;
    // A proxy may have answered in its place.
    return facts.instance ? facts : undefined;
  } catch {
    return undefined;
  }
}
