import { type Command, Option } from 'commander';
import { pino } from 'pino';
import pretty from 'pino-pretty';
import { serve } from '../../server/host/serve.ts';
import type { TransportPreference } from '../../server/transport/choose.ts';
import { integerIn } from './command.ts';
import { loadGame } from './load-game.ts';

interface Flags {
  port?: number;
  host: string;
  static?: string;
  transport: TransportPreference;
  logLevel: string;
}

/** A flag that can also be given as a variable: `--log-level` as RETICK_LOG_LEVEL. */
function setting(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`RETICK_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

export function addServeCommand(program: Command): void {
  const parsePort = integerIn(0, 65_535);
  program
    .command('serve <game>')
    .description('run a server for a game')
    .addOption(setting('--port <n>', 'the port; 0 takes any free one (default: PORT, or 3000)').argParser(parsePort))
    .addOption(setting('--host <address>', 'the address to listen on').default('127.0.0.1'))
    .addOption(setting('--static <dir>', 'a folder to serve; its .ts files are bundled when asked for as .js'))
    .addOption(setting('--transport <name>', 'the socket library').choices(['auto', 'uws', 'ws']).default('auto'))
    .addOption(
      setting('--log-level <level>', 'the least that is logged')
        .choices(['debug', 'info', 'warn', 'error', 'silent'])
        .default('info'),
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
        transport: flags.transport,
        logger: pino({ level: flags.logLevel }, destination),
      });
      for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void server.close());
    });
}
