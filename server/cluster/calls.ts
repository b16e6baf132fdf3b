import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { type CloseReason, ConnectionError } from '../../shared/protocol/close.ts';
import { fromJson, toJson } from '../../shared/schema/json.ts';
import { errorMessage } from '../errors.ts';
import type { Command } from '../host/rooms/commands.ts';
import type { HandoverCall } from '../host/rooms/host-state.ts';
import type { RedisConnection } from './redis-connection.ts';

/** Calls of this node's that may wait for their answers at once. */
const MAX_CALLS = 10_000;

export type Call = Command | HandoverCall;
export type Execute = (room: string, call: Call) => Promise<void>;

type Failure = { reason?: CloseReason; message: string };
type CallMessage = { id: string } & ({ from: string; room: string; command: Call } | { failure?: Failure });

interface Setting {
  /** Followed by a node's URL, it names that node's channel. */
  readonly channels: string;
  readonly timeoutMs: number;
  readonly log: Logger;
}

/** Carries commands for rooms from node to node, and their answers back, over Redis's publish and subscribe. */
export class Calls {
  private readonly publisher: RedisConnection;
  /** A connection that subscribes can do nothing else. */
  private readonly subscriber: RedisConnection;
  private readonly setting: Setting;
  private readonly waiting = new Map<string, (failure?: Failure) => void>();
  private url = '';

  constructor(publisher: RedisConnection, subscriber: RedisConnection, setting: Setting) {
    this.publisher = publisher;
    this.subscriber = subscriber;
    this.setting = setting;
  }

  /** Never rejects: a node that cannot subscribe, as for want of a permission, still serves its clients. */
  async listen(url: string, execute: Execute): Promise<void> {
    const { subscriber, setting } = this;
    const { redis } = subscriber;
    const subscribe = () =>
      redis.subscribe(setting.channels + url).catch((error) => {
        setting.log.warn({ detail: subscriber.explain(error) }, "other nodes cannot reach this one's rooms");
      });
    this.url = url;
    redis.on('message', (_, text) => {
      this.receive(text, execute).catch((error) =>
        setting.log.warn({ detail: errorMessage(error) }, 'a call was lost'),
      );
    });
    await redis.connect().then(subscribe, () => {});
    redis.on('ready', subscribe);
  }

  /** A connection that only listens would never find out that it has died. */
  keepAlive(): void {
    this.subscriber.redis.ping().catch(() => {});
  }

  call(url: string, room: string, command: Call): Promise<void> {
    const { waiting } = this;
    const id = randomUUID();
    return new Promise((resolve, reject) => {
      const finish = (failure?: Failure) => {
        clearTimeout(timer);
        waiting.delete(id);
        if (!failure) return resolve();
        reject(failure.reason ? new ConnectionError(failure.reason, failure.message) : new Error(failure.message));
      };
      const giveUp = (why: string) =>
        finish({ reason: 'unavailable', message: `The node of the room ${room} ${why}.` });
      const timer = setTimeout(() => giveUp('did not answer in time'), this.setting.timeoutMs);
      if (waiting.size >= MAX_CALLS) return giveUp(`was not asked, since ${MAX_CALLS} calls are waiting`);
      waiting.set(id, finish);
      this.publish(url, { id, from: this.url, room, command }).then(
        (listeners) => listeners === 0 && giveUp('is not listening'),
        (error) => giveUp(`cannot be reached (${this.publisher.explain(error)})`),
      );
    });
  }

  close(): void {
    for (const finish of [...this.waiting.values()]) finish({ reason: 'shutdown', message: 'The server has stopped.' });
    this.subscriber.close();
  }

  private async receive(text: string, execute: Execute): Promise<void> {
    const message = fromJson<CallMessage>(text);
    if (!('command' in message)) return this.waiting.get(message.id)?.(message.failure);
    const failure = await execute(message.room, message.command).then(
      () => undefined,
      (error): Failure =>
        error instanceof ConnectionError
          ? { reason: error.reason, message: error.detail }
          : { message: errorMessage(error) },
    );
    await this.publish(message.from, { id: message.id, failure });
  }

  private publish(url: string, message: CallMessage): Promise<number> {
    return this.publisher.redis.publish(this.setting.channels + url, toJson(message));
  }
}
