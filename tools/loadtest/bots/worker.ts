// The main module of a worker process. It runs one swarm, and ends when its parent hangs up or dies.
import { errorMessage } from '../../../server/errors.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import { blueprintOf } from '../../../shared/game/game.ts';
import { loadGame } from '../../cli/load-game.ts';
import { collectSeldom, nodePlatform } from './platform.ts';
import { Swarm } from './swarm.ts';
import type { Answer, Calls } from './workers.ts';

/** For sockets to close politely. */
const LINGER_MS = 2000;

collectSeldom();

let blueprint: Blueprint;
let swarm: Swarm;

const calls: Calls = {
  async load({ gameFile, roomOptions }) {
    const { game } = await loadGame(gameFile);
    blueprint = blueprintOf(game);
    nodePlatform.warmUp?.(game, roomOptions);
  },
  async start(orders) {
    swarm = new Swarm(blueprint, orders, nodePlatform);
  },
  join: (ticket) => swarm.join(ticket),
  async read(isLast) {
    const reading = await swarm.read(isLast);
    return { ...reading, meter: reading.meter.pack() };
  },
};

process.on('message', async ({ id, name, argument }: { id: number; name: keyof Calls; argument: never }) => {
  const answer: Answer = await calls[name](argument).then(
    (value) => ({ id, value }),
    (error) => ({ id, error: errorMessage(error) }),
  );
  if (process.connected) process.send?.(answer);
});
process.on('disconnect', () => {
  void swarm?.close();
  // The game's module may hold timers, and a parent that was killed cannot end this process.
  setTimeout(() => process.exit(), LINGER_MS).unref();
});
// Ctrl-C reaches every process of the terminal, and the parent still wants a last reading.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
