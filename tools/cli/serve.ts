import { type Command, InvalidArgumentError, Option } from 'commander';
import { jwtAuth } from '../../server/auth/jwt.ts';
import { settlePublicUrl } from '../../server/cluster/directory.ts';
import { errorMessage } from '../../server/errors.ts';
import { settlePolicy } from '../../server/host/gate.ts';
import { LIMIT_NAMES, type Limits, settleLimits } from '../../server/host/limits.ts';
import { serve } from '../../server/host/serve.ts';
import type { ServeOptions } from '../../server/host/types.ts';
import { standardLogger } from '../../server/log/logger.ts';
import type { TransportPreference } from '../../server/transport/choose.ts';
import { integerIn, numberIn, UsageError } from './command.ts';
import { loadGame } from './load-game.ts';
import { onStop } from './process.ts';
import { readKeyFile } from './secret-files.ts';

interface Flags {
  port?: number;
  host: string;
  static?: string;
  record?: string;
  recordKeyFile?: string;
  recordMaxAgeDays?: number;
  recordMaxBytes?: number;
  redis?: string;
  failover?: boolean;
  publicUrl?: string;
  tlsKeyFile?: string;
  tlsCertFile?: string;
  jwtKeyFile?: string;
  jwksUrl?: string;
  jwtIssuer?: string;
  jwtAudience?: string;
  origin?: string[];
  trustedProxy?: string[];
  limit?: Partial<Limits>;
  drainSeconds: number;
  transport: TransportPreference;
  datagrams?: boolean;
  datagramsOptional?: boolean;
  datagramPort?: number;
  datagramHost?: string;
  datagramPublicAddress?: string;
  datagramPublicPort?: number;
  logLevel: string;
}

/** A flag that can also be given as a variable: `--log-level` as RETICK_LOG_LEVEL. */
function setting(flags: string, description: string): Option {
  const option = new Option(flags, description);
  const variable = `RETICK_${option.name().toUpperCase().replaceAll('-', '_')}`;
  // Commander turns a switch on for any value of its variable.
  const isOff = option.isBoolean() && /^(0|false|no|off)?$/i.test(process.env[variable] ?? 'unset');
  return isOff ? option : option.env(variable);
}

/** Makes what a check throws a mistake of usage, which names its flag. */
function checked<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new InvalidArgumentError(errorMessage(error));
  }
}

/** Reads a flag that can be repeated, or hold several values with commas between. */
const listOf =
  (check: (list: string[]) => unknown) =>
  (text: string, before: string[] = []): string[] => {
    const list = [...before, ...text.split(',').map((item) => item.trim())];
    checked(() => check(list));
    return list;
  };

function parseLimits(text: string, before: Partial<Limits> = {}): Partial<Limits> {
  const pairs = text.split(',').map((pair) => /^\s*(\w+)=(\d+)\s*$/.exec(pair));
  if (!pairs.every((pair) => pair !== null)) throw new InvalidArgumentError('Write it like maxRooms=100.');
  const limits = { ...before, ...Object.fromEntries(pairs.map(([, name, value]) => [name, Number(value)])) };
  checked(() => settleLimits(limits));
  return limits;
}

const parsePort = integerIn(0, 65_535);

const settings = () => [
  setting('--port <n>', 'the port; 0 takes any free one (default: PORT, or 3000)').argParser(parsePort),
  setting('--host <address>', 'the address to listen on').default('127.0.0.1'),
  setting('--static <dir>', 'a folder to serve; its .ts files are bundled when asked for as .js'),
  setting('--record <dir>', 'record every room into this folder, and recover rooms from it after a crash'),
  setting('--record-key-file <file>', 'sign the recordings with the key in this file'),
  setting('--record-max-age-days <n>', 'delete recordings that ended longer ago').argParser(numberIn(0.001, 36_500)),
  setting('--record-max-bytes <n>', 'delete the oldest recordings while all take more than this').argParser(
    integerIn(1, Number.MAX_SAFE_INTEGER),
  ),
  setting('--redis <url>', 'form a cluster with the other servers that use this Redis'),
  setting('--failover', 'keep journals in Redis, so that matches go on when this server stops or dies'),
  setting('--public-url <url>', 'where clients reach this very server').argParser((url) =>
    checked(() => settlePublicUrl(url)),
  ),
  setting('--tls-key-file <file>', 'a PEM key, to serve wss and https'),
  setting('--tls-cert-file <file>', 'the PEM certificate for that key'),
  setting('--jwt-key-file <file>', 'let in only JSON Web Tokens signed for this secret or PEM public key'),
  setting('--jwks-url <url>', 'let in only JSON Web Tokens signed for the keys published here').conflicts('jwtKeyFile'),
  setting('--jwt-issuer <name>', 'the iss that tokens must have'),
  setting('--jwt-audience <name>', 'the aud that tokens must have'),
  setting('--origin <list>', 'the pages that may connect (default: any)').argParser(listOf(settlePolicy)),
  setting('--trusted-proxy <list>', 'addresses or CIDR ranges whose X-Forwarded-For is believed').argParser(
    listOf((list) => settlePolicy(undefined, list)),
  ),
  setting('--limit <name=value>', `change limits: ${LIMIT_NAMES.join(', ')}`).argParser(parseLimits),
  setting('--drain-seconds <n>', 'how long matches may go on after SIGTERM').argParser(numberIn(0, 86_400)).default(5),
  setting('--transport <name>', 'the socket library').choices(['auto', 'uws', 'ws']).default('auto'),
  setting('--datagrams', 'also take datagrams on a UDP port, so that a lost packet holds nothing up'),
  setting('--datagrams-optional', 'the same, but only warn if the port is busy or the package does not load'),
  setting('--datagram-port <n>', 'the UDP port (default: the number of --port)').argParser(parsePort),
  setting('--datagram-host <address>', 'the address to take datagrams on (default: --host)'),
  setting('--datagram-public-address <host>', 'where clients send datagrams, if NAT is in between'),
  setting('--datagram-public-port <n>', 'the UDP port that NAT forwards, if its number differs').argParser(
    integerIn(1, 65_535),
  ),
  setting('--log-level <level>', 'the least that is logged')
    .choices(['debug', 'info', 'warn', 'error', 'silent'])
    .default('info'),
];

async function optionsOf(flags: Flags): Promise<ServeOptions> {
  const { record, recordKeyFile, tlsKeyFile, tlsCertFile, jwtKeyFile, jwksUrl, jwtIssuer, jwtAudience } = flags;
  const hasJwt = jwtKeyFile !== undefined || jwksUrl !== undefined;
  if (!record && recordKeyFile) throw new UsageError('There is nothing to sign. Add --record, or drop the key.');
  const retention = { maxAgeDays: flags.recordMaxAgeDays, maxBytes: flags.recordMaxBytes };
  if (!record && (retention.maxAgeDays || retention.maxBytes))
    throw new UsageError('There are no recordings to delete. Add --record, or drop their limit.');
  if (!tlsKeyFile !== !tlsCertFile) throw new UsageError('TLS needs both --tls-key-file and --tls-cert-file.');
  if (!hasJwt && (jwtIssuer || jwtAudience))
    throw new UsageError('No token would be checked. Add --jwt-key-file or --jwks-url.');
  return {
    port: flags.port ?? platformPort(),
    host: flags.host,
    static: flags.static,
    record: record
      ? { folder: record, key: recordKeyFile ? await readKeyFile(recordKeyFile) : undefined, ...retention }
      : undefined,
    redis: flags.redis || undefined,
    failover: flags.failover,
    publicUrl: flags.publicUrl,
    tls: tlsKeyFile && tlsCertFile ? { keyFile: tlsKeyFile, certFile: tlsCertFile } : undefined,
    authenticate: hasJwt ? await jwtAuthOf(flags) : undefined,
    origins: flags.origin,
    trustedProxies: flags.trustedProxy,
    limits: flags.limit,
    transport: flags.transport,
    datagrams: datagramsOf(flags),
    logger: standardLogger(flags.logLevel),
  };
}

function datagramsOf(flags: Flags): ServeOptions['datagrams'] {
  const { datagramPort: port, datagramHost: host, datagramPublicAddress, datagramPublicPort } = flags;
  const where = { port, host, publicAddress: datagramPublicAddress, publicPort: datagramPublicPort };
  if (flags.datagrams || flags.datagramsOptional) return { ...where, isOptional: !flags.datagrams };
  if (Object.values(where).every((value) => value === undefined)) return undefined;
  throw new UsageError('The server would take no datagrams. Add --datagrams, or drop their address and port.');
}

async function jwtAuthOf({ jwtKeyFile, jwksUrl, jwtIssuer: issuer, jwtAudience: audience }: Flags) {
  if (jwtKeyFile === undefined) return jwtAuth({ jwksUrl, issuer, audience });
  const key = await readKeyFile(jwtKeyFile);
  try {
    return jwtAuth({ key, issuer, audience });
  } catch (cause) {
    throw new Error(`${jwtKeyFile}: ${errorMessage(cause)}`, { cause });
  }
}

function platformPort(): number | undefined {
  const { PORT } = process.env;
  try {
    return PORT ? parsePort(PORT) : undefined;
  } catch (error) {
    throw new UsageError(`PORT is ${JSON.stringify(PORT)}. ${errorMessage(error)}`);
  }
}

/** The flags that were given count for more than the module's own options, and those for more than the flags' defaults. */
function overrule(own: ServeOptions, flagged: ServeOptions, command: Command): ServeOptions {
  const isDefault = (name: string) => command.getOptionValueSource(name === 'logger' ? 'logLevel' : name) === 'default';
  const counted = Object.entries(flagged).filter(
    ([name, value]) => value !== undefined && !(name in own && isDefault(name)),
  );
  return { ...own, ...Object.fromEntries(counted), limits: { ...own.limits, ...flagged.limits } };
}

export function addCommands(program: Command): void {
  const command = program.command('serve <game>').description('run a server for a game');
  for (const option of settings()) command.addOption(option);
  command.action(async (name: string, flags: Flags) => {
    const options = await optionsOf(flags);
    const { game, page, serveOptions } = await loadGame(name);
    if (options.failover && !(options.redis ?? serveOptions?.redis))
      throw new UsageError('--failover keeps journals in Redis. Add --redis.');
    const starting = serve(game, { static: page, ...overrule(serveOptions, options, command) });
    await new Promise<void>((resolve, reject) => {
      starting.catch(reject);
      onStop((signal) => {
        // A supervisor's signal lets matches finish. Ctrl-C does not wait, even for a drain that has begun.
        const drainMs = signal === 'SIGTERM' ? flags.drainSeconds * 1000 : 0;
        starting.then((server) => server.close({ drainMs })).then(resolve, reject);
      });
    });
  });
}
