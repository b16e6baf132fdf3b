#!/usr/bin/env node
import { Console } from 'node:console';
import { Command, CommanderError } from 'commander';
import { ExitCode, finish, UsageError } from './command.ts';
import { manifest } from './own-package.ts';

const COMMANDS: [names: string[], load: () => Promise<{ addCommands(program: Command): void }>][] = [
  [['serve'], () => import('./serve.ts')],
  [['soak', 'synctest'], () => import('./checks.ts')],
  [['loadtest'], () => import('./loadtest.ts')],
  [['replay'], () => import('./replay.ts')],
  [['init'], () => import('./init.ts')],
];

const isJson = process.argv.includes('--json');
// Standard output then belongs to the result, whatever the game logs.
if (isJson) globalThis.console = new Console(process.stderr) as typeof console;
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
// Loading them all would double the time that one takes to start. Help, and a mistyped name, need them all.
const chosen = COMMANDS.filter(([names]) => names.includes(process.argv[2]));
for (const [, load] of chosen.length > 0 ? chosen : COMMANDS) (await load()).addCommands(program);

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
