import type { ReadWorld } from '../../shared/ecs/types/world.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { toProfile } from '../../shared/game/profile.ts';
import type { Random } from '../../shared/math/random.ts';
import { type BotKind, botJoinOptions, randomValue } from './bot.ts';

/** Values by the names of their fields. */
type Values = Record<string, unknown>;

/** Values for the game's `profile`: the same for every bot, or chosen by its place, from 0. */
export type BotProfiles = Values | ((index: number) => Values);

/** Says what each bot of a soak or a sync test joins with. */
export class Lineup {
  private readonly blueprint: Blueprint;
  private readonly random: Random;
  private readonly profiles: BotProfiles | undefined;
  private readonly filled = new Set<number>();

  constructor(blueprint: Blueprint, random: Random, profiles: BotProfiles | undefined) {
    this.blueprint = blueprint;
    this.random = random;
    this.profiles = profiles;
    toProfile(blueprint, this.profileOf(0));
  }

  /**
   * A random bot joins with any options that a client could send. But a game that has `botJoinOptions` may need those
   * to begin at all, as with two teams, so it chooses for the first bot in each place.
   */
  next(index: number, kind: BotKind, view: ReadWorld): { joinOptions: Values; userId: string; profile?: Values } {
    const { blueprint, random, filled } = this;
    const { definition } = blueprint;
    const isChosen = kind === 'game' || (definition.botJoinOptions && !filled.has(index));
    filled.add(index);
    return {
      joinOptions: isChosen
        ? botJoinOptions(blueprint, index, random)
        : (randomValue(blueprint.joinOptions, random, view) as Values),
      userId: definition.profile ? `bot-${index}` : '',
      profile: this.profileOf(index),
    };
  }

  private profileOf(index: number): Values | undefined {
    return typeof this.profiles === 'function' ? this.profiles(index) : this.profiles;
  }
}
