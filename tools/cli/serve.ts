import { type Command, InvalidArgumentError, Option } from 'commander';
import { pino } from 'pino';
import pretty from 'pino-pretty';
import { LIMIT_NAMES, type Limits, settleLimits } from '../../server/host/limits.ts';
import { serve } from '../../server/host/serve.ts';
import type { RecordOptions } from '../../server/recording/folder.ts';
import { readKeyFile } from '../../server/recording/key-file.ts';
import type { TransportPreference } from '../../server/transport/choose.ts';
import { integerIn, UsageError } from './command.ts';
import { loadGame } from './load-game.ts';

interface Flags {
  port?: number;
  host: string;
  static?: string;
  record?: string;
  recordKeyFile?: string;
  transport: TransportPreference;
  logLevel: string;
  limit?: Partial<Limits>;
}

/** A flag that can also be given as a variable: `--log-level` as RETICK_LOG_LEVEL. */
function setting(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`RETICK_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

/** Reads `name=value`, or several with commas between, on top of those given before. */
function parseLimits(text: string, before: Partial<Limits> = {}): Partial<Limits> {
  const pairs = text.split(',').map((pair) => /^\s*(\w+)=(\d+)\s*$/.exec(pair));
  if (!pairs.every((pair) => pair !== null)) throw new InvalidArgumentError('Write it like maxRooms=100.');
  const limits = { ...before, ...Object.fromEntries(pairs.map(([, name, value]) => [name, Number(value)])) };
  try {
    settleLimits(limits);
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
  return limits;
}

async function recordOptions({ record, recordKeyFile }: Flags): Promise<RecordOptions | undefined> {
  if (!record && recordKeyFile) throw new UsageError('There is nothing to sign. Add --record, or drop the key.');
  return record ? { folder: record, key: recordKeyFile ? await readKeyFile(recordKeyFile) : undefined } : undefined;
}

export function addServeCommand(program: Command): void {
  const parsePort = integerIn(0, 65_535);
  program
    .command('serve <game>')
    .description('run a server for a game')
    .addOption(setting('--port <n>', 'the port; 0 takes any free one (default: PORT, or 3000)').argParser(parsePort))
    .addOption(setting('--host <address>', 'the address to listen on').default('127.0.0.1'))
    .addOption(setting('--static <dir>', 'a folder to serve; its .ts files are bundled when asked for as .js'))
    .addOption(setting('--record <dir>', 'record every room into this folder'))
    .addOption(setting('--record-key-file <file>', 'sign the recordings with the key in this file'))
    .addOption(setting('--transport <name>', 'the socket library').choices(['auto', 'uws', 'ws']).default('auto'))
    .addOption(
      setting('--log-level <level>', 'the least that is logged')
        .choices(['debug', 'info', 'warn', 'error', 'silent'])
        .default('info'),
    )
    .addOption(
      setting('--limit <name=value>', `change a limit; repeat it, or use commas: ${LIMIT_NAMES.join(', ')}`).argParser(
        parseLimits,
      ),
    )
    .addOption(new Option('--platform-port <n>').env('PORT').argParser(parsePort).hideHelp())
    .action(async (name: string, flags: Flags & { platformPort?: number }) => {
      const { game, page } = await loadGame(name);
      const destination = process.stdout.isTTY
        ? pretty({ ignore: 'pid,hostname', singleLine: true })
        : pino.destination(1);
      const server = await serve(game, {
        port: flags.port ?? flags.platformPort,
        host: flags.host,
        static: flags.static ?? page,
        record: await recordOptions(flags),
        transport: flags.transport,
        limits: flags.limit,
        logger: pino({ level: flags.logLevel }, destination),
      });
      for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void server.close());
    });
}
