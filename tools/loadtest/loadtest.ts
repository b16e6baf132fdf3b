import type { Blueprint } from '../../shared/sim/blueprint.ts';
import { blueprintOf } from '../../shared/sim/game.ts';
import type { Game } from '../../shared/sim/game-types.ts';
import { type LoadtestOptions, type Plan, planOf } from './options.ts';
import { nodePlatform, type Platform } from './platform.ts';
import type { LoadtestReport } from './report.ts';
import { search } from './search.ts';
import { type Crowd, type Orders, Swarm } from './swarm.ts';
import { readTracks } from './tracks.ts';
import { Trial } from './trial.ts';
import { Worker } from './workers.ts';

/**
 * Plays a game on a server with many bots over real WebSockets, and reports how it played. It rejects with a
 * ConnectionError if the first bot cannot join.
 */
export async function loadtest(game: Game, options: LoadtestOptions): Promise<LoadtestReport> {
  const blueprint = blueprintOf(game);
  return runPlan(blueprint, planOf(blueprint, options), nodePlatform);
}

/** @internal */
export async function runPlan(blueprint: Blueprint, plan: Plan, platform: Platform): Promise<LoadtestReport> {
  const { url, seed, bot, thinkRate, recording, gameFile = '' } = plan;
  const tracks = recording === undefined ? [] : await readTracks(blueprint.shared, recording);
  const orders: Orders = { url, seed, bot, thinkRate, tracks, stallMs: plan.maxStallMs, options: plan.connect };

  async function trial(players: number): Promise<LoadtestReport> {
    let crowds: Crowd[] = [];
    async function gather(): Promise<Crowd[]> {
      const count = Math.min(plan.workers, Math.ceil(players / plan.roomSize));
      const workers = Array.from({ length: count }, () => new Worker());
      crowds = count > 0 ? workers : [new Swarm(blueprint, orders, platform)];
      // In two steps, so that no swarm's pulse has to beat while other workers are still compiling the game.
      await Promise.all(workers.map((worker) => worker.ask('load', gameFile)));
      await Promise.all(workers.map((worker) => worker.ask('start', orders)));
      return crowds;
    }
    try {
      return await new Trial(blueprint, { ...plan, players }, platform.timers).run(gather);
    } finally {
      await Promise.all(crowds.map((crowd) => crowd.close()));
    }
  }

  return plan.search ? search(plan, trial) : trial(plan.players);
}
