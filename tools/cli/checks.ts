import { randomInt } from 'node:crypto';
import { type Command, Option } from 'commander';
import { errorMessage } from '../../server/errors.ts';
import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { toProfile } from '../../shared/game/profile.ts';
import { type SoakReport, soak } from '../testing/soak.ts';
import { type SynctestReport, synctest } from '../testing/synctest.ts';
import { finish, integerIn, numberIn, parseJson, UsageError } from './command.ts';
import { loadGame } from './load-game.ts';
import { recordingInto } from './replay-output.ts';

interface Flags {
  seed?: number;
  players?: number;
  roomOptions?: Record<string, unknown>;
  profile?: Record<string, unknown>;
  json?: boolean;
}

function addCheck(program: Command, name: string, description: string): Command {
  return program
    .command(`${name} <game>`)
    .description(description)
    .addOption(
      new Option('--seed <n>', 'picks the inputs and the faults (default: random)').argParser(
        integerIn(0, Number.MAX_SAFE_INTEGER),
      ),
    )
    .option('--players <n>', 'players in the room (default: 4)', integerIn(1, 4096))
    .option('--room-options <json>', "the game's roomOptions", parseJson)
    .option('--profile <json>', "the game's profile, for every bot", parseJson)
    .option('--json', 'print the result as one JSON object');
}

async function prepare(
  name: string,
  { seed = randomInt(1e9), players, roomOptions, profile }: Flags,
): Promise<[Game, Omit<Flags, 'json'>]> {
  const { game } = await loadGame(name);
  const blueprint = blueprintOf(game);
  const { maxPlayers } = blueprint.definition;
  if (players !== undefined && players > maxPlayers)
    throw new UsageError(`A room of ${game.name} holds at most ${maxPlayers} players.`);
  checkFlag('--room-options', () => blueprint.toRoomOptions(roomOptions));
  checkFlag('--profile', () => toProfile(blueprint, profile));
  return [game, { seed, players, roomOptions, profile }];
}

function checkFlag(flag: string, check: () => unknown): void {
  try {
    check();
  } catch (error) {
    throw new UsageError(`${flag}: ${errorMessage(error)}`);
  }
}

function describe({ ok, error, seed, warnings }: SoakReport | SynctestReport, summary: string): string {
  const verdict = ok ? summary : `FAILED: ${error}\nRun it again with --seed ${seed}.`;
  return [...warnings.map((text) => `warning: ${text}`), verdict].join('\n');
}

export function addCommands(program: Command): void {
  addCheck(program, 'soak', "play a game over faulty links, and check that every client keeps the server's state")
    .option('--seconds <n>', 'virtual seconds of faults', numberIn(0, 1e7), 60)
    .option('--record <file>', 'record the match')
    .action(async (name: string, flags: Flags & { seconds: number; record?: string }) => {
      const [game, options] = await prepare(name, flags);
      const report = await recordingInto(flags.record, (record) =>
        soak(game, { ...options, seconds: flags.seconds, record }),
      );
      const { ticks, faults, snapshots, rollbacks, seed } = report;
      const summary = `ok: ${ticks} ticks, ${faults} faults, ${snapshots} snapshots and ${rollbacks} rollbacks checked (seed ${seed}).`;
      finish(report, flags, describe(report, summary));
    });

  addCheck(program, 'synctest', 'rewind and resimulate every tick, and name the first thing that is not deterministic')
    .option('--ticks <n>', 'ticks to run', integerIn(1, Number.MAX_SAFE_INTEGER), 1800)
    .action(async (name: string, flags: Flags & { ticks: number }) => {
      const [game, options] = await prepare(name, flags);
      const report = synctest(game, { ...options, ticks: flags.ticks });
      const summary = `ok: ${report.ticks} ticks came out the same after a rollback (seed ${report.seed}).`;
      finish(report, flags, describe(report, summary));
    });
}
