import { applyTransition } from '../ecs/schedule/conditions.ts';
import { Runner } from '../ecs/schedule/runner.ts';
import { Layout } from '../ecs/storage/layout.ts';
import { Store } from '../ecs/storage/store.ts';
import type { Table } from '../ecs/storage/table.ts';
import type { Payload } from '../ecs/types/signals.ts';
import type { PlayerId } from '../ecs/types/world.ts';
import { Riding } from '../ecs/world/riding.ts';
import { LiveWorld } from '../ecs/world/world.ts';
import type { Blueprint } from '../game/blueprint.ts';
import { Random } from '../math/random.ts';
import type { Stored } from '../schema/spec.ts';
import type { Entity } from '../schema/types.ts';
import { EMPTY_FRAME, type Frame, type Happening } from './frame.ts';
import { Ownership } from './ownership.ts';
import { FIRST_LOCAL_SERIAL, SpawnIds } from './spawn-ids.ts';
import { Steering } from './steering.ts';

/** What a match's random numbers follow from. */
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
  /** For a replay: the version of its recording, whose rules it plays by. */
  readonly rules?: number;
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
  /** None in a game with no input. */
  readonly steering: Steering | undefined;
  onPost: ((post: Post) => void) | undefined = undefined;
  /** For tools that check: called as each tick begins, with all that enters it. */
  onFrame: ((frame: Frame) => void) | undefined = undefined;

  private frame = EMPTY_FRAME;
  private readonly spawnIds: SpawnIds;
  private readonly states: readonly Table[];
  private readonly riding: Riding | undefined;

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
    store.rules = authority?.rules ?? store.rules;
    this.blueprint = blueprint;
    this.store = store;
    this.sharedSeed = replica?.sharedSeed ?? new Random(authority?.seed ?? 0, 'shared').int(0, 0x7fff_ffff);
    this.ownership = new Ownership(blueprint, (layout) => store.table(layout));
    this.spawnIds = new SpawnIds(blueprint, store, replica?.player);
    this.states = store.tables.filter(({ layout }) => layout.isState);
    this.steering = blueprint.input && new Steering(blueprint, store, blueprint.input);
    this.riding = Riding.of(store);

    const observers = blueprint.observers.filter((each) => !replica || each.on === 'both');
    this.world = new LiveWorld(store, observers, {
      reserve: (values) => this.spawnIds.reserve(values, this.world.structure.isPredicted, this.frame),
      random: (keys) =>
        new Random(
          this.world.structure.isPredicted || !authority ? this.sharedSeed : authority.seed,
          this.tick,
          ...keys,
        ),
      ridersOf: (entity) => this.riding?.ridersOf(entity) ?? [],
      post: (payload, entity, to) => this.post(payload, entity, to),
    });
    this.world.structure.onDisowned = (slot) => this.steering?.release(slot);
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
    this.onFrame?.(frame);
    this.spawnIds.beginTick();
    this.world.structure.flush();
    for (const state of this.states) applyTransition(state);
    for (const happening of frame.happenings) this.letIn?.(happening);
    this.steering?.apply(frame);
  }

  /** Returns whether it ran. */
  runSystem(index: number): boolean {
    const runner = this.runners[index];
    if (!runner) return false;
    this.riding?.beforeSystem();
    const hasRun = runner.run();
    // An iterator that the system left unfinished would still count as a loop.
    if (this.store.loops.length > 0) this.store.loops.length = 0;
    this.riding?.afterSystem();
    return hasRun;
  }

  endTick(): void {
    this.store.endTick();
  }

  /** A client's frames have none. */
  protected letIn?(happening: Happening): void;

  protected post(payload: Payload, entity: Entity, to: PlayerId): void {
    const { name, kind } = payload.type;
    if (!this.blueprint.signals.includes(payload.type)) {
      throw new Error(`Clients do not know ${name}. Add it to the ${kind}s of defineGame.`);
    }
    this.onPost?.({ tick: this.store.clock.tickOfWrites, payload, entity, to });
  }
}

/** So that asking a client for a change tick that it was never sent is an error, and not a wrong answer. */
export function markUnsentTicks({ replicated, watched }: Blueprint, store: Store): void {
  for (const table of [store.alive, ...replicated.map((layout) => store.table(layout))]) {
    table.lacksChangeTicks = !watched.has(table.layout);
  }
}
