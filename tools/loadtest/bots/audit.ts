// Bots in one room decode their own streams of snapshots, so where they hold the same entity at the same tick they
// must hold the same values. A byte budget lets an entity wait its turn, and nothing on the wire says which are waiting.
// So two bots compare an entity only if both can be sure of it: this snapshot changed it, or it has long been still.
import type { Seated } from '../../../client/session/session.ts';
import { ROOT } from '../../../shared/ecs/storage/entities.ts';
import { SlotList } from '../../../shared/ecs/storage/slots.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import type { Header } from '../../../shared/protocol/snapshot.ts';
import { hashRow } from '../../../shared/sim/checksum.ts';
import type { Meter } from '../measure/meter.ts';

const STILL_SECONDS = 3;
/** Rounds are a second apart. A bot that is further behind its room than this many is compared with no one. */
const MAX_ROUNDS = 8;
const ABSENT = 0;

/** What the first bot to have an entity had. */
interface Claim {
  readonly player: number;
  /** By public component. */
  readonly hashes: readonly number[];
  isDisputed: boolean;
}

interface Round {
  readonly changed: Map<number, Claim>;
  readonly still: Map<number, Claim>;
}

const slots = new SlotList();

/** The state checks of one room. */
export class Audit {
  private readonly blueprint: Blueprint;
  private readonly hasBudget: boolean;
  private readonly offsetTicks: number;
  /** By match, run and tick: a room that empties starts again, and one that is recovered runs some ticks anew. */
  private readonly rounds = new Map<string, Round>();

  /** Rooms have their rounds at different ticks, to spread the work. */
  constructor(blueprint: Blueprint, offsetTicks: number) {
    this.blueprint = blueprint;
    this.hasBudget = blueprint.interest?.budgetBytes !== undefined;
    this.offsetTicks = offsetTicks;
  }

  /** Call after each snapshot of each bot. */
  check({ confirmed, welcome }: Seated, { baseline, tick }: Header, meter: Meter, run = ''): void {
    const { definition, publicCount } = this.blueprint;
    const secondOf = (at: number) => Math.floor((at + this.offsetTicks) / definition.tickRate);
    if (secondOf(tick) === secondOf(baseline)) return;

    const { store } = confirmed;
    const { clock } = store;
    const tables = store.tables.slice(0, publicCount);
    const round = this.roundAt(`${welcome.sharedSeed} ${run} ${tick}`);
    // With a budget, an entity may have waited for any length of time.
    const stillAge = this.hasBudget ? Infinity : STILL_SECONDS * definition.tickRate * clock.stride;
    const hashes = tables.map(() => ABSENT);
    const { items, length } = store.alive.present.listInto(slots);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const id = store.idOf(slot);
      let age = Infinity;
      for (let index = 0; index < tables.length; index++) {
        const table = tables[index];
        hashes[index] = table.has(slot) ? (hashRow(table, slot, id, 0) >>> 2) + 1 : ABSENT;
        if (hashes[index] !== ABSENT) age = Math.min(age, clock.age(table.changed[slot]));
      }
      const isChanged = id === ROOT || age <= clock.stride;
      if (age === Infinity || (!isChanged && age < stillAge)) continue;

      const claims = isChanged ? round.changed : round.still;
      const claim = claims.get(id);
      if (!claim) {
        claims.set(id, { player: welcome.player, hashes: hashes.slice(), isDisputed: false });
        continue;
      }
      meter.counts.stateChecks++;
      const wrong = firstDifference(claim.hashes, hashes, isChanged);
      if (wrong === -1 || claim.isDisputed) continue;
      claim.isDisputed = true;
      meter.counts.stateMismatches++;
      const what = `${tables[wrong].layout.name}${id === ROOT ? '' : ` of entity ${id}`}`;
      const who = `players ${claim.player} and ${welcome.player}`;
      meter.noteExample('mismatches', `Room ${welcome.room}, tick ${tick}: ${who} differ in ${what}.`);
    }
  }

  private roundAt(key: string): Round {
    const { rounds } = this;
    const round = rounds.get(key) ?? { changed: new Map(), still: new Map() };
    rounds.set(key, round);
    if (rounds.size > MAX_ROUNDS) rounds.delete(rounds.keys().next().value as string);
    return round;
  }
}

/** Losing a component leaves no stamp, so an entity that looks still may be waiting to lose one. */
function firstDifference(ours: readonly number[], theirs: readonly number[], isChanged: boolean): number {
  for (let index = 0; index < ours.length; index++) {
    if (ours[index] !== theirs[index] && (isChanged || (ours[index] !== ABSENT && theirs[index] !== ABSENT)))
      return index;
  }
  return -1;
}
