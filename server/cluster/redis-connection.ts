// From a Redis URL to a connection that stays on the primary, in the database that was named.
import { isIP } from 'node:net';
import { Redis, type RedisOptions } from 'ioredis';
import { errorCode, errorMessage } from '../errors.ts';

const COMMAND_TIMEOUT_MS = 2000;
const SENTINEL_PORT = 26_379;
/** What a primary answers once it has become a replica. In a script's error, older versions put other words first. */
const NOT_PRIMARY = /\b(READONLY|MASTERDOWN)\b/;
const SENTINEL_URL = /^(rediss?)\+sentinel:\/\/([^/?]*@)?([^/?@]+)\/([^/?]+)(.*)$/;
const FORMS =
  'The Redis URL must be like redis://localhost:6379/0, or redis+sentinel://a:26379,b:26379/name. Write rediss for TLS.';

const hostOf = (url: URL) => url.hostname.replace(/^\[|\]$/g, '');
/** Node sends no SNI unless it is asked to, and an IP address may not be sent as one. */
const sniFor = (host: string) => (isIP(host) ? {} : { servername: host });

function parse(text: string): URL {
  const url = URL.canParse(text) && /^rediss?:\/\//.test(text) ? new URL(text) : undefined;
  if (!url) throw new TypeError(FORMS);
  // ioredis takes what is not a number for database 0.
  if (!/^(\/\d*\/?)?$/.test(url.pathname) || !/^\d*$/.test(url.searchParams.get('db') ?? ''))
    throw new TypeError(`The Redis URL's database must be a whole number. ${FORMS}`);
  return url;
}

/** `url` is for ioredis, which takes the password, the database and further options from it. */
function locate(given: string): { url: string; address: string; options: RedisOptions } {
  const [, scheme, user = '', hosts, name, rest] = SENTINEL_URL.exec(given) ?? [];
  if (!scheme) {
    const url = parse(given);
    return { url: given, address: url.host, options: url.protocol === 'rediss:' ? { tls: sniFor(hostOf(url)) } : {} };
  }
  const urls = hosts.split(',').map((host) => parse(`${scheme}://${user}${host}${rest}`));
  const sentinels = urls.map((url) => ({ host: hostOf(url), port: Number(url.port || SENTINEL_PORT) }));
  const [{ host: first }] = sentinels;
  const secure: RedisOptions = {
    enableTLSForSentinelMode: true,
    tls: {},
    sentinelTLS: sentinels.every(({ host }) => host === first) ? sniFor(first) : {},
    // The only place where the primary's name is known before it is dialled.
    natMap(address) {
      const [, host, port] = /^(.*):(\d+)$/.exec(address) ?? [];
      return { host, port: Number(port), ...sniFor(host) };
    },
  };
  const options: RedisOptions = {
    sentinels,
    name: decodeURIComponent(name),
    sentinelCommandTimeout: COMMAND_TIMEOUT_MS,
    // One round of the sentinels is one attempt, or a start would wait for ever.
    sentinelRetryStrategy: () => null,
    // An old primary takes writes for some seconds after a failover, so listen for the sentinels' word.
    failoverDetector: true,
    ...(scheme === 'rediss' && secure),
  };
  return { url: urls[0].href, address: `${hosts}/${name}`, options };
}

/** One connection, made again whenever it breaks. Commands fail while it is down, and none is sent twice. */
export class RedisConnection {
  readonly redis: Redis;
  /** Without the password, for messages. */
  readonly address: string;
  /** Since the last connection was made. Later ones are its consequences. */
  private firstError: unknown = undefined;
  private retry: NodeJS.Timeout | undefined = undefined;
  private isClosed = false;

  constructor(given: string, retryMs: number) {
    const { url, address, options } = locate(given);
    this.address = address;
    const redis = new Redis(url, {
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
      retryStrategy: () => retryMs,
      // The same address may lead to the new primary by now.
      reconnectOnError: ({ message }) => NOT_PRIMARY.test(message),
      ...options,
    });
    this.redis = redis;
    redis.on('error', (error: Error & { command?: { name: string } }) => {
      this.firstError ??= error;
      // ioredis would go on in database 0.
      if (error.command?.name === 'select') redis.disconnect(true);
    });
    redis.on('connect', () => {
      this.firstError = undefined;
    });
    // ioredis gives up when no sentinel has answered.
    redis.on('end', () => {
      if (!this.isClosed) this.retry = setTimeout(() => redis.connect().catch(() => {}), retryMs);
    });
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.retry);
    this.redis.disconnect();
  }

  /** Only words, since the errors of ioredis carry their command, which can be the one with the password. */
  explain(error: unknown): string {
    const cause = this.firstError ?? error;
    return errorCode(cause) || errorMessage(cause).replace(/.*enableOfflineQueue.*/, 'the connection was lost');
  }
}
