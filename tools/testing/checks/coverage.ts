import { NEVER } from '../../../shared/ecs/storage/clock.ts';
import type { Simulation } from '../../../shared/sim/simulation.ts';

/** A game that waits in its lobby for the whole run passes, and proves nothing. */
export function warnOfIdleSystems({ blueprint, store }: Simulation): string[] {
  const idle = blueprint.schedule.filter((_, at) => store.lastRunOf(at) === NEVER);
  if (idle.length === 0) return [];
  const names = idle.map(({ system }) => system.name).join(', ');
  return [
    `These systems never ran, and so were not tested: ${names}. Try a longer run, the game as the server has it, or a bot that sends what the game waits for.`,
  ];
}
