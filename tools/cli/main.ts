#!/usr/bin/env node
import { Console } from 'node:console';
import { Command, CommanderError } from 'commander';
import { addCheckCommands } from './checks.ts';
import { ExitCode, finish, UsageError } from './command.ts';
import { addInitCommand } from './init.ts';
import { addLoadtestCommand } from './loadtest.ts';
import { manifest } from './own-package.ts';
import { addReplay } from './replay.ts';
import { addServeCommand } from './serve.ts';

const isJson = process.argv.includes('--json');
// Standard output then belongs to the result, whatever the game logs.
if (isJson) globalThis.console = new Console(process.stderr) as typeof console;
process.setSourceMapsEnabled(true);
// A reader such as `head` may stop early.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? ExitCode.ok : ExitCode.failed),
);

const program = new Command('retick')
  .description(
    'Rollback netcode for TypeScript games. <game> is a .ts or .js module, or a bundled example: arena, puck.',
  )
  .version(manifest.version)
  .exitOverride();
addServeCommand(program);
addCheckCommands(program);
addLoadtestCommand(program);
addReplay(program);
addInitCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  const isParser = error instanceof CommanderError;
  if (!isParser || error.exitCode !== 0) {
    const message = error instanceof Error ? error.message : String(error);
    if (isJson) finish({ ok: false, error: message } as { ok: boolean }, { json: true }, '');
    if (!isParser) console.error(process.env.RETICK_DEBUG ? error : `error: ${message}`);
    process.exitCode = isParser || error instanceof UsageError ? ExitCode.usage : ExitCode.failed;
  }
}
