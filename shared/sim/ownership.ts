import { Owner, Prediction } from '../ecs/definitions/builtins.ts';
import type { Layout } from '../ecs/storage/layout.ts';
import type { Table } from '../ecs/storage/table.ts';
import type { PlayerId } from '../ecs/types/world.ts';
import { type Blueprint, NO_OWNER, NO_PREDICTION, type Predictors } from '../game/blueprint.ts';

/** Who owns and who predicts each entity, read from one set of tables. Both ends decide by this one rule. */
export class Ownership {
  private readonly blueprint: Blueprint;
  private readonly owners: Table;
  private readonly predictions: Table;

  constructor(blueprint: Blueprint, tableOf: (layout: Layout) => Table) {
    this.blueprint = blueprint;
    this.owners = tableOf(Owner.layout);
    this.predictions = tableOf(Prediction.layout);
  }

  ownerOf(slot: number): PlayerId {
    return this.owners.has(slot) ? this.owners.numbers[slot] : NO_OWNER;
  }

  predictorsOf(slot: number): Predictors {
    const prediction = this.predictions.has(slot) ? this.predictions.numbers[slot] : NO_PREDICTION;
    return this.blueprint.predictorsOf(prediction, this.ownerOf(slot));
  }

  isPredictedBy(player: PlayerId, slot: number): boolean {
    return includes(this.predictorsOf(slot), this.ownerOf(slot), player);
  }

  /** Whether a player who sees an entity is also sent this component of it. */
  isSentTo(player: PlayerId, slot: number, layout: Layout): boolean {
    if (layout === this.blueprint.input) return this.ownerOf(slot) === player || this.predictorsOf(slot) === 'everyone';
    return layout.traits.sync === 'all' || (layout.traits.sync === 'owner' && this.ownerOf(slot) === player);
  }
}

export const includes = (predictors: Predictors, owner: PlayerId, player: PlayerId): boolean =>
  predictors === 'everyone' || (predictors === 'owner' && owner === player);
