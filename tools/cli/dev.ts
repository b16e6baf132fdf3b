import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { type Command, Option } from 'commander';
import { Site } from '../dev/site.ts';
import { integerIn, UsageError } from './command.ts';
import { findGame } from './load-game.ts';
import { onStop } from './process.ts';

interface Flags {
  port: number;
  host: string;
  static?: string;
}

const COLOURS = { info: 32, warn: 33, error: 31 };

const isFolder = (path: string) => statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;

function print(level: keyof typeof COLOURS, text: string): void {
  const stream = level === 'info' ? process.stdout : process.stderr;
  const label = `${new Date().toTimeString().slice(0, 8)}${level === 'info' ? '' : ` ${level}:`}`;
  stream.write(`${stream.hasColors?.() ? `\x1b[${COLOURS[level]}m${label}\x1b[0m` : label} ${text}\n`);
}

async function develop(name: string, { port, host, static: given }: Flags): Promise<void> {
  const { file } = findGame(name);
  if (given !== undefined && !isFolder(given)) throw new UsageError(`The static folder ${given} does not exist.`);
  const folder = given ?? [join(dirname(file), 'page')].find(isFolder);
  const site = new Site({ file, folder, port, host, print });
  const stopped = new Promise((resolve) => onStop(resolve));
  const keys = process.stdin.isTTY ? createInterface({ input: process.stdin, terminal: false }) : undefined;
  try {
    const address = /^(0\.0\.0\.0|::)$/.test(host) ? 'localhost' : host.includes(':') ? `[${host}]` : host;
    print('info', `Serving ${name} at http://${address}:${await site.open()} and following its saves.`);
    if (!folder) print('warn', 'There is no page. Give its folder with --static, or put it in page/ beside the game.');
    if (keys) print('info', 'Enter r to start the world afresh.');
    keys?.on('line', (line) => line.trim() === 'r' && site.dev.restart(false));
    await stopped;
  } finally {
    keys?.close();
    await site.close();
  }
}

export function addCommands(program: Command): void {
  const port = new Option('--port <n>', 'the port; 0 takes any free one').argParser(integerIn(0, 65_535));
  program
    .command('dev <game>')
    .description('serve a game and its page, and load them again at each save')
    .addOption(port.env('PORT').default(3000))
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--static <dir>', "the page's folder (default: page, beside the game)")
    .action(develop);
}
