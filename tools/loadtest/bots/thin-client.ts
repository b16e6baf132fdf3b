import type { Environment } from '../../../client/session/environment.ts';
import { type Seated, Session } from '../../../client/session/session.ts';
import type { ConnectOptions } from '../../../client/types.ts';
import type { ReadWorld } from '../../../shared/ecs/types/world.ts';
import { WorldReader } from '../../../shared/ecs/world/world-reader.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import type { Random } from '../../../shared/math/random.ts';
import type { Bot } from '../../testing/bot.ts';

/** A client that has the server's state, but neither predicts nor draws. */
export class ThinClient extends Session {
  private reader: ReadWorld | undefined = undefined;

  constructor(
    blueprint: Blueprint,
    url: string,
    options: ConnectOptions,
    environment: Environment,
    stateChanged: () => void,
  ) {
    super(blueprint, url, options, environment, { seated() {}, snapshot() {}, stateChanged });
  }

  /** The confirmed state. */
  get view(): ReadWorld {
    this.reader ??= new WorldReader((this.seated as Seated).confirmed.store);
    return this.reader;
  }

  update(nowMs: number): void {
    this.advanceClocks(nowMs);
    this.produceInputs((this.seated as Seated).clocks.renderTime);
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
