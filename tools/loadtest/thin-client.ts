import type { Environment } from '../../client/session/environment.ts';
import { Session } from '../../client/session/session.ts';
import type { ConnectOptions } from '../../client/types.ts';
import { WorldReader } from '../../shared/ecs/world-reader.ts';
import type { ReadWorld } from '../../shared/ecs/world-types.ts';
import type { Random } from '../../shared/math/random.ts';
import type { Blueprint } from '../../shared/sim/blueprint.ts';
import type { Bot } from '../testing/bot.ts';

/** A client that the server cannot tell from any other, but that neither predicts nor draws. */
export class ThinClient {
  readonly session: Session;
  /** The confirmed state. */
  view!: ReadWorld;
  private stateChanged = () => {};

  constructor(blueprint: Blueprint, url: string, options: ConnectOptions, environment: Environment) {
    this.session = new Session(blueprint, url, options, environment, {
      seated: ({ confirmed }) => {
        this.view = new WorldReader(confirmed.store);
      },
      snapshot: () => {},
      stateChanged: () => this.stateChanged(),
    });
  }

  onState(handler: () => void): void {
    this.stateChanged = handler;
  }

  update(nowMs: number): void {
    const { session } = this;
    session.advanceClocks(nowMs);
    if (session.seated) session.produceInputs(session.seated.clocks.renderTime);
  }
}

/** A game's bot can cost more than all the rest of a thin client. This asks it less often, and holds its controls. */
export function thinkingSlowly({ definition, input }: Blueprint, bot: Bot, thinkRate: number, random: Random): Bot {
  const everyTicks = Math.max(1, Math.round(definition.tickRate / thinkRate));
  const presses = input?.scalars.filter(({ spec }) => spec.kind === 'press') ?? [];
  let ticks = random.int(0, everyTicks - 1);
  let held: Record<string, unknown> = {};
  return (view, player) => {
    if (ticks++ % everyTicks !== 0) return held;
    const controls = bot(view, player);
    held = { ...controls };
    for (const { name } of presses) held[name] = false;
    return controls;
  };
}
