import { Owner } from '../ecs/definitions/builtins.ts';
import { type Runner, SystemError } from '../ecs/schedule/runner.ts';
import { ROOT_SLOT } from '../ecs/storage/entities.ts';
import type { Insertable } from '../ecs/types/components.ts';
import type { Payload, SignalType } from '../ecs/types/signals.ts';
import type { PlayerId } from '../ecs/types/world.ts';
import { TO_SERVER } from '../ecs/world/world.ts';
import type { Blueprint } from '../game/blueprint.ts';
import { recordTrail } from '../game/rewind.ts';
import { checkSync } from '../schema/options.ts';
import type { Stored } from '../schema/spec.ts';
import { toPlain } from '../schema/stored.ts';
import type { Entity, Fields, Plain } from '../schema/types.ts';
import type { Frame, Happening } from './frame.ts';
import { loadState } from './save.ts';
import { type Authority, Simulation } from './simulation.ts';

/** A message whose handling threw, of a type that does not let that end the room. */
export interface BadMessage {
  readonly type: SignalType;
  readonly sender: PlayerId;
  readonly error: unknown;
}

/** The simulation of a room, a replay or a test. It adds all that a client's never does, and a page need not load. */
export class Authoritative extends Simulation {
  /** Set it to have each system's runs and time added up in `timings`. */
  timer: (() => number) | undefined = undefined;
  readonly timings = new Map<string, { runs: number; totalMs: number }>();
  /** What the last tick, or `setup`, told the server's code. */
  readonly toServer: Payload[] = [];
  /** Those of the last tick. */
  readonly badMessages: BadMessage[] = [];

  constructor(blueprint: Blueprint, authority: Authority) {
    super(blueprint, authority);
    for (const type of blueprint.signals) {
      const log = type.onError === 'end-room' ? undefined : this.store.logs.get(type.name);
      if (log) log.onError = (error, sender) => this.badMessages.push({ type, sender, error });
    }
    if (authority.state) loadState(this.store, authority.state);
    else this.setUp(authority);
  }

  override beginTick(frame: Frame): void {
    if (this.toServer.length + this.badMessages.length > 0) this.toServer.length = this.badMessages.length = 0;
    super.beginTick(frame);
  }

  override runSystem(index: number): boolean {
    const runner = this.runners[index] as Runner;
    const startedAt = this.timer?.() ?? 0;
    const hasRun = super.runSystem(index);
    if (!hasRun || !this.timer) return hasRun;
    const { runs, totalMs } = this.timings.get(runner.name) ?? { runs: 0, totalMs: 0 };
    this.timings.set(runner.name, { runs: runs + 1, totalMs: totalMs + this.timer() - startedAt });
    return true;
  }

  override endTick(): void {
    const { store } = this;
    for (const [layout, trail] of this.blueprint.trails) recordTrail(store, store.table(layout), store.table(trail));
    super.endTick();
  }

  protected override post(payload: Payload, entity: Entity, to: PlayerId): void {
    super.post(payload, entity, to);
    if (to === TO_SERVER) this.toServer.push(payload);
  }

  protected override letIn(happening: Happening): void {
    const { world, blueprint } = this;
    const id = happening.player;
    if (happening.kind === 'message') {
      this.store.logs.get(happening.name)?.push(id, happening.value);
    } else if (happening.kind === 'join') {
      const { input } = blueprint.definition;
      const player = {
        id,
        userId: happening.userId,
        options: toPlain(blueprint.joinOptions, happening.options) as Plain<Fields>,
        profile: toPlain(blueprint.profile, happening.profile ?? blueprint.profile.initial) as Plain<Fields>,
        spawn: (...values: Insertable[]) => world.spawn(Owner({ player: id }), ...(input ? [input] : []), ...values),
      };
      this.callRules('onJoin', (rules) => rules.onJoin?.(player, world));
    } else {
      this.callRules('onLeave', (rules) => rules.onLeave?.(id, world));
      for (const entity of world.ownedBy(id)) world.despawn(entity);
    }
  }

  private setUp({ roomOptions }: Authority): void {
    const layout = this.blueprint.definition.roomOptions?.layout;
    if (layout && roomOptions) this.store.table(layout).put(ROOT_SLOT, layout.toRow(roomOptions as Stored[]));
    this.callRules('setup', (rules) => rules.setup?.(this.world));
  }

  private callRules(name: string, call: (rules: Blueprint['rules'][number]) => unknown): void {
    try {
      for (const rules of this.blueprint.rules) checkSync(name, call(rules));
      this.world.structure.flush();
    } catch (error) {
      throw new SystemError(name, this.tick, error);
    }
  }
}
