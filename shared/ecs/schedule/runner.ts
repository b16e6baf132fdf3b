import { checkSync } from '../../schema/options.ts';
import type { Candidates } from '../query/matcher.ts';
import type { LiveWorld } from '../world/world.ts';
import { holds } from './conditions.ts';
import type { Binding } from './params.ts';
import type { Scheduled } from './schedule.ts';
import type { SystemContext } from './system.ts';

/** An exception from a game's own code, with where and when it was thrown. The original is its `cause`. */
export class SystemError extends Error {
  /** The name of the class, for logs. */
  override readonly name = 'SystemError';
  /** The name of the system, or `setup`, `onJoin` or `onLeave`. */
  readonly system: string;
  /** The tick in which it was thrown. */
  readonly tick: number;

  constructor(system: string, tick: number, cause: unknown) {
    super(`${system} failed at tick ${tick}: ${cause instanceof Error ? cause.message : String(cause)}`, { cause });
    this.system = system;
    this.tick = tick;
  }
}

/** One system in one world. */
export class Runner {
  readonly name: string;
  private readonly scheduled: Scheduled;
  private readonly index: number;
  private readonly world: LiveWorld;
  private readonly context: SystemContext & { tick: number };
  private readonly candidates: Candidates[] = [];
  private readonly afterRun: (() => void)[] = [];

  constructor(
    scheduled: Scheduled,
    index: number,
    world: LiveWorld,
    dt: number,
    players: Pick<Binding, 'viewLagOf' | 'isPredictedBy'>,
  ) {
    this.name = scheduled.system.name;
    this.scheduled = scheduled;
    this.index = index;
    this.world = world;
    const binding = {
      ...players,
      store: world.store,
      system: index,
      candidates: this.candidates,
      afterRun: this.afterRun,
    };
    const bound = [...scheduled.system.params].map(([key, param]) => [key, param.bind(binding)]);
    this.context = { tick: 0, dt, world, commands: world.commands, ...Object.fromEntries(bound) };
  }

  /** Runs the system if its conditions hold, then applies its commands. Returns whether it ran. */
  run(): boolean {
    const { store, structure } = this.world;
    const { clock } = store;
    const phase = 2 * this.index + 1;
    structure.system = this.index;
    structure.isPredicted = this.scheduled.isPredicted;
    try {
      clock.enter(phase);
      const hasRun = this.runLocked();
      clock.enter(phase + 1);
      structure.flush();
      return hasRun;
    } catch (error) {
      clock.enter(phase + 1);
      structure.discard();
      throw new SystemError(this.name, clock.tick, error);
    } finally {
      structure.system = -1;
      structure.isPredicted = false;
    }
  }

  /** For a client that learns when the server last ran this system. */
  setLastRun(stamp: number): void {
    const { store } = this.world;
    if (store.lastRunOf(this.index) === stamp) return;
    const isEarlier = store.runs.has(this.index) && store.clock.isNewer(store.lastRunOf(this.index), stamp);
    store.setLastRun(this.index, stamp);
    if (isEarlier) for (const candidates of this.candidates) candidates.refill();
  }

  private runLocked(): boolean {
    const { store } = this.world;
    const { clock } = store;
    clock.lastRun = store.lastRunOf(this.index);
    // Before the gate is set, since a flush that finds anything takes it away.
    for (const candidates of this.candidates) candidates.flush();
    clock.gate = clock.now;
    store.locks++;
    try {
      for (const condition of this.scheduled.conditions) if (!holds(condition, this.world)) return false;
      this.context.tick = clock.tick;
      checkSync('A system', this.scheduled.system.run(this.context));
      for (const after of this.afterRun) after();
    } finally {
      store.locks--;
    }
    for (const candidates of this.candidates) candidates.consume();
    store.setLastRun(this.index, clock.now);
    return true;
  }
}
