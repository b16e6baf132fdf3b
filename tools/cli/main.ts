#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { fail, finish, refuseEmptyFlags } from './command.ts';
import { manifest } from './own-package.ts';
import { guardProcess } from './process.ts';

const COMMANDS: [names: string[], load: () => Promise<{ addCommands(program: Command): void }>][] = [
  [['serve'], () => import('./serve.ts')],
  [['dev'], () => import('./dev.ts')],
  [['soak', 'synctest'], () => import('./checks.ts')],
  [['loadtest'], () => import('./loadtest.ts')],
  [['replay'], () => import('./replay.ts')],
  [['init'], () => import('./init.ts')],
];

const program = new Command('retick')
  .description(
    'Rollback netcode for TypeScript games. <game> is a .ts or .js module, or a bundled example: arena, kickoff, puck.',
  )
  .version(manifest.version)
  .hook('preAction', (_, command) => refuseEmptyFlags(command))
  .exitOverride();
// Loading them all would double the time that one takes to start. Help, and a mistyped name, need them all.
const chosen = COMMANDS.filter(([names]) => names.includes(process.argv[2]));
for (const [, load] of chosen.length > 0 ? chosen : COMMANDS) (await load()).addCommands(program);

const json = process.argv.includes('--json');
await guardProcess({ json }, async () => {
  try {
    await program.parseAsync();
  } catch (error) {
    const wasHelp = error instanceof CommanderError && error.exitCode === 0;
    if (!wasHelp) fail(error, { json });
    else if (json) finish({ ok: true }, { json }, '');
  }
});
