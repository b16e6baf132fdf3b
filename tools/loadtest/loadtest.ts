import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { nodePlatform, type Platform } from './bots/platform.ts';
import { type Crowd, type Orders, Swarm } from './bots/swarm.ts';
import { readTracks } from './bots/tracks.ts';
import { Worker } from './bots/workers.ts';
import type { LoadtestReport } from './measure/report.ts';
import { type LoadtestOptions, type Settings, settingsOf } from './options.ts';
import { search } from './search.ts';
import { Trial } from './trial.ts';

/**
 * Plays a game on a server with many bots over real WebSockets, and reports how it played. It rejects with a
 * ConnectionError if the first bot cannot join.
 */
export async function loadtest(game: Game, options: LoadtestOptions): Promise<LoadtestReport> {
  return runLoadtest(game, settingsOf(blueprintOf(game), options), nodePlatform);
}

/** @internal */
export async function runLoadtest(game: Game, settings: Settings, platform: Platform): Promise<LoadtestReport> {
  const blueprint = blueprintOf(game);
  const { url, seed, bot, thinkRate, recording, gameFile = '' } = settings;
  const tracks = recording === undefined ? [] : await readTracks(blueprint.shared, recording);
  const orders: Orders = { url, seed, bot, thinkRate, tracks, stallMs: settings.maxStallMs, options: settings.connect };
  if (settings.workers === 0) platform.warmUp?.(game, orders.options.roomOptions);

  async function trial(players: number): Promise<LoadtestReport> {
    let crowds: Crowd[] = [];
    async function gather(): Promise<Crowd[]> {
      const count = Math.min(settings.workers, Math.ceil(players / settings.roomSize));
      const workers = Array.from({ length: count }, () => new Worker());
      crowds = count > 0 ? workers : [new Swarm(blueprint, orders, platform)];
      // In two steps, so that no swarm is timed while other workers are still compiling the game.
      await Promise.all(
        workers.map((worker) => worker.ask('load', { gameFile, roomOptions: orders.options.roomOptions })),
      );
      await Promise.all(workers.map((worker) => worker.ask('start', orders)));
      return crowds;
    }
    try {
      return await new Trial(blueprint, { ...settings, players }, platform.timers).run(gather);
    } finally {
      await Promise.all(crowds.map((crowd) => crowd.close()));
    }
  }

  return settings.search ? search(settings, trial) : trial(settings.players);
}
