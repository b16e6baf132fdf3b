import { applyTransition } from '../ecs/conditions.ts';
import type { Payload } from '../ecs/event.ts';
import { Layout } from '../ecs/layout.ts';
import { Runner } from '../ecs/runner.ts';
import { SlotList } from '../ecs/slots.ts';
import { Store } from '../ecs/store.ts';
import type { Table } from '../ecs/table.ts';
import { LiveWorld } from '../ecs/world.ts';
import type { PlayerId } from '../ecs/world-types.ts';
import { Random } from '../math/random.ts';
import type { Stored } from '../schema/spec.ts';
import type { Entity } from '../schema/types.ts';
import type { Blueprint } from './blueprint.ts';
import { EMPTY_FRAME, type Frame, type Happening } from './frame.ts';
import { Ownership } from './ownership.ts';
import { FIRST_LOCAL_SERIAL, SpawnIds } from './spawn-ids.ts';

export type Seed = number | string;

/** An effect or a message, on its way out of a simulation. */
export interface Post {
  readonly tick: number;
  readonly payload: Payload;
  /** Where an effect happened, or ROOT. */
  readonly entity: Entity;
  /** Whom a message is for, or EVERYONE. */
  readonly to: PlayerId;
}

/** How the simulation of a room, a replay or a test starts. */
export interface Authority {
  readonly seed: Seed;
  /** The tick that counts as the last to have run. The default is 0. */
  readonly startTick?: number;
  readonly roomOptions?: Stored;
  /** From `saveState`: start here, and do not run `setup`. */
  readonly state?: Uint8Array;
}

/** How a client's prediction starts, from the server's welcome. */
export interface Replica {
  readonly player: PlayerId;
  readonly sharedSeed: number;
  readonly systemNames: readonly (string | null)[];
}

const FROZEN = new Layout('$Frozen', {}, { sync: 'server', isHidden: true });

/** A world and its schedule. The server, prediction, the sync test and replays all advance a tick through `advance`. */
export class Simulation {
  readonly blueprint: Blueprint;
  readonly store: Store;
  readonly world: LiveWorld;
  readonly ownership: Ownership;
  /** The seed of predicted code. It is a hash of the match's, which stays on the server. */
  readonly sharedSeed: number;
  /** In schedule order. A client has gaps where the server has systems of its own. */
  readonly runners: readonly (Runner | undefined)[];
  onPost: ((post: Post) => void) | undefined = undefined;

  private frame = EMPTY_FRAME;
  private readonly spawnIds: SpawnIds;
  private readonly states: readonly Table[];
  private readonly steered = new SlotList();

  constructor(blueprint: Blueprint, start: Authority | Replica) {
    const { schedule, definition } = blueprint;
    const replica = 'player' in start ? start : undefined;
    const authority = 'player' in start ? undefined : start;
    const names = replica?.systemNames ?? schedule.map(({ system }) => system.name);
    const store = new Store(
      replica ? [...blueprint.simulated, FROZEN] : blueprint.simulated,
      names,
      authority?.startTick ?? 0,
    );
    if (replica) {
      store.frozen = store.table(FROZEN);
      store.serial = FIRST_LOCAL_SERIAL;
      markUnsentTicks(blueprint, store);
    }
    this.blueprint = blueprint;
    this.store = store;
    this.sharedSeed = replica?.sharedSeed ?? new Random(authority?.seed ?? 0, 'shared').int(0, 0x7fff_ffff);
    this.ownership = new Ownership(blueprint, (layout) => store.table(layout));
    this.spawnIds = new SpawnIds(blueprint, store, replica?.player);
    this.states = store.tables.filter(({ layout }) => layout.isState);

    const observers = blueprint.observers.filter((each) => !replica || each.on === 'both');
    this.world = new LiveWorld(store, observers, {
      reserve: (values) => this.spawnIds.reserve(values, this.world.structure.isPredicted, this.frame),
      random: (keys) =>
        new Random(
          this.world.structure.isPredicted || !authority ? this.sharedSeed : authority.seed,
          this.tick,
          ...keys,
        ),
      post: (payload, entity, to) => this.post(payload, entity, to),
    });
    const players = {
      viewLagOf: (player: PlayerId) => Math.min(this.frame.inputs.get(player)?.viewLag ?? 0, blueprint.maxRewindTicks),
      isPredictedBy: (player: PlayerId, slot: number) => this.ownership.isPredictedBy(player, slot),
    };
    this.runners = names.map((name, index) => {
      const scheduled = schedule.find(({ system }) => system.name === name);
      return scheduled && new Runner(scheduled, index, this.world, 1 / definition.tickRate, players);
    });
  }

  get tick(): number {
    return this.store.clock.tick;
  }

  /** Runs one tick. */
  advance(frame: Frame): void {
    this.beginTick(frame);
    for (let index = 0; index < this.runners.length; index++) this.runSystem(index);
    this.endTick();
  }

  beginTick(frame: Frame): void {
    this.frame = frame;
    this.store.beginTick(this.tick + 1);
    this.spawnIds.beginTick();
    this.world.structure.flush();
    for (const state of this.states) applyTransition(state);
    for (const happening of frame.happenings) this.letIn?.(happening);
    this.applyInputs(frame);
  }

  runSystem(index: number): void {
    this.runners[index]?.run();
  }

  endTick(): void {
    this.store.endTick();
  }

  /** A client's frames have none. */
  protected letIn?(happening: Happening): void;

  /** Only a different input is written, so `Changed` on the input component means what it says. */
  private applyInputs({ inputs }: Frame): void {
    if (!this.blueprint.input) return;
    const table = this.store.table(this.blueprint.input);
    const { numbers, width } = table;
    const { items, length } = table.present.listInto(this.steered);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      if (this.store.frozen?.has(slot)) continue;
      const codes = inputs.get(this.ownership.ownerOf(slot))?.codes;
      for (let index = 0, cell = slot * width; index < width; index++, cell++) {
        const code = codes ? codes[index] : this.blueprint.presses.includes(index) ? 0 : numbers[cell];
        if (numbers[cell] === code) continue;
        table.touch(slot);
        numbers[cell] = code;
      }
    }
  }

  private post(payload: Payload, entity: Entity, to: PlayerId): void {
    const { name, kind } = payload.type;
    if (!this.blueprint.signals.includes(payload.type)) {
      throw new Error(`Clients do not know ${name}. Add it to the ${kind}s of defineGame.`);
    }
    const { tick, phase, stride } = this.store.clock;
    this.onPost?.({ tick: phase === stride ? tick + 1 : tick, payload, entity, to });
  }
}

/** So that asking a client for a change tick that it was never sent is an error, and not a wrong answer. */
export function markUnsentTicks({ replicated, watched }: Blueprint, store: Store): void {
  for (const table of [store.alive, ...replicated.map((layout) => store.table(layout))]) {
    table.lacksChangeTicks = !watched.has(table.layout);
  }
}
