import type { RecordKind } from '../../../shared/replay/container.ts';
import { RedisConnection } from '../redis-connection.ts';
import { SCRIPTS, type ScriptName } from './scripts.ts';
import type { FailoverSettings } from './settings.ts';
import type { Append, Appended, Journal, JournalStore, Lapsed, Ownership, Standing } from './store.ts';

type Argument = string | number | Buffer;
type Commands = Record<string, (...args: Argument[]) => Promise<unknown>>;

const toBuffer = ({ buffer, byteOffset, length }: Uint8Array) => Buffer.from(buffer, byteOffset, length);

/** The journals, in Redis. It has a connection of its own, so that no join waits behind a keyframe. */
export class RedisJournalStore implements JournalStore {
  private readonly connection: RedisConnection;
  private readonly prefix: string;
  private readonly settings: FailoverSettings;
  private common: Argument[] = [];

  constructor(url: string, prefix: string, settings: FailoverSettings) {
    this.connection = new RedisConnection(url, settings.heartbeatMs);
    this.prefix = prefix;
    this.settings = settings;
    for (const [name, lua] of Object.entries(SCRIPTS))
      this.connection.redis.defineCommand(`journal${name}`, { lua, numberOfKeys: 1 });
  }

  /** If it fails it goes on trying, until `close`. */
  async open(url: string, instance: string): Promise<void> {
    const { rules, leaseMs, renewMs, heartbeatMs, holdMs, keepMs } = this.settings;
    // An owner that has missed two appends may be dead, and so may a node that has missed four heartbeats.
    const [trustMs, standingMs] = [3 * renewMs, 5 * heartbeatMs];
    const times = [leaseMs, trustMs, holdMs, keepMs, standingMs].map(Math.ceil);
    this.common = [this.prefix, url, instance, rules, ...times];
    await this.connection.redis.connect().catch(() => {});
  }

  close(): void {
    this.connection.close();
  }

  async append({ room, match, epoch }: Ownership, append: Append): Promise<Appended> {
    const { head, records, sequence, keep, offeredTo, isProven } = append;
    const args: Argument[] = [match, epoch, sequence, keep, offeredTo, Number(isProven)];
    args.push(head ? JSON.stringify(head.keys) : '', head ? toBuffer(head.header) : '');
    for (const { kind, tick, body } of records) args.push(kind, tick, toBuffer(body));
    const answer = await this.run<Extract<Appended, string> | [string]>('APPEND', room, args);
    return typeof answer === 'string' ? answer : { takenBy: answer[0] };
  }

  remove({ room, match, epoch }: Ownership): Promise<void> {
    return this.run('REMOVE', room, [match, epoch]);
  }

  async heartbeat(standing: Standing): ReturnType<JournalStore['heartbeat']> {
    type Answer = [string[], [string, string, string, string, number][]];
    const [others, lapsed] = await this.run<Answer>('HEARTBEAT', '', [Number(standing.takesRooms), standing.load]);
    return {
      peers: others.map((json) => {
        const [url, rules, takesRooms, load] = JSON.parse(json) as [string, string, boolean, number];
        return { url, takesRooms, load, hasSameRules: rules === this.settings.rules };
      }),
      lapsed: lapsed.map(([room, match, url, instance, lapsedMs]) => ({ room, match, url, instance, lapsedMs })),
    };
  }

  async read(room: string): Promise<Journal | undefined> {
    const answer = await this.run<[Buffer[], [id: Buffer, fields: Buffer[]][]] | null>('READ', room, [], 'Buffer');
    if (!answer) return undefined;
    const [[match, epoch, sequence, keys, header], entries] = answer;
    return {
      room,
      match: String(match),
      epoch: Number(epoch),
      sequence: Number(sequence),
      keys: JSON.parse(String(keys)),
      header,
      records: entries.map(([, [, kind, , tick, , body]]) => ({
        kind: String(kind) as RecordKind,
        tick: Number(tick),
        body,
      })),
    };
  }

  take({ room, match, epoch, sequence }: Journal): ReturnType<JournalStore['take']> {
    return this.run('TAKE', room, [match, epoch, sequence]);
  }

  renewFor({ room, instance, match }: Lapsed): Promise<void> {
    return this.run('RENEW_FOR', room, [instance, match]);
  }

  private async run<T>(script: ScriptName, room: string, args: Argument[], replies: 'Buffer' | '' = ''): Promise<T> {
    const { connection } = this;
    try {
      const commands = connection.redis as unknown as Commands;
      return (await commands[`journal${script}${replies}`](...this.common, room, ...args)) as T;
    } catch (error) {
      throw new Error(connection.explain(error));
    }
  }
}
