// An addition to a snapshot, for clients with the feature `memory`: what predicted systems remember beside components.
// It is left out when it has nothing to say.
//
//   despawns    a count; for each the id, how many ticks ago, and the phase
//   baselines   for each `edits` of a predicted system: slots, each with 0, or 10, or 11 and a patch
//
// A baseline is the value that the system last saw. It mostly follows the value that the client has, and 0 says that
// it does so again. 10 holds it at the present value. A patch leads from the present value back to the baseline.
import type { Clock } from '../ecs/storage/clock.ts';
import type { Despawn } from '../ecs/storage/store.ts';
import type { Entity } from '../schema/types.ts';
import { type BitReader, type BitWriter, DecodeError } from './bits.ts';

/** The most that one snapshot tells of. The newest are kept. */
export const MAX_TOLD_DESPAWNS = 16_384;

export interface DatedDespawn extends Despawn {
  readonly id: Entity;
}

export function writeDespawns(out: BitWriter, despawns: readonly DatedDespawn[], clock: Clock): void {
  out.golomb(despawns.length);
  for (const { id, tick, phase } of despawns) {
    out.uint(id);
    out.golomb(clock.tick - tick, 1);
    out.golomb(phase, 3);
  }
}

export function readDespawns(input: BitReader, clock: Clock): DatedDespawn[] {
  return Array.from({ length: input.checkCount(input.golomb(), MAX_TOLD_DESPAWNS) }, () => {
    const despawn = { id: input.uint() as Entity, tick: clock.tick - input.golomb(1), phase: input.golomb(3) };
    if (despawn.phase > clock.stride) throw new DecodeError('A despawn is in a phase that no tick has.');
    return despawn;
  });
}
