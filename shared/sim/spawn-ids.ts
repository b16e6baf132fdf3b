import { Owner, Prediction } from '../ecs/definitions/builtins.ts';
import { NO_SLOT } from '../ecs/storage/entities.ts';
import type { Layout } from '../ecs/storage/layout.ts';
import type { Store } from '../ecs/storage/store.ts';
import type { ComponentValue } from '../ecs/types/components.ts';
import type { PlayerId } from '../ecs/types/world.ts';
import type { Birth } from '../ecs/world/structure.ts';
import { type Blueprint, NO_OWNER, NO_PREDICTION } from '../game/blueprint.ts';
import { finishHash, hashNumber } from '../math/hash.ts';
import { FIRST_KEYED_ID, ORDINALS, OWNERS, TICKS } from '../schema/ids.ts';
import { hashStored } from '../schema/stored.ts';
import type { Entity } from '../schema/types.ts';
import type { Frame } from './frame.ts';
import { includes } from './ownership.ts';

export { FIRST_KEYED_ID };

/** A client counts from here, so that what it spawns sorts after all that the server has told it of. */
export const FIRST_LOCAL_SERIAL = 0x1_0000_0000_0000;

/** Whether an id is what a client's `commands.spawn` returned for an entity that it does not predict. */
export const isStandIn = (id: number): boolean => id >= FIRST_LOCAL_SERIAL && id < FIRST_KEYED_ID;

/**
 * Chooses ids. The server counts, but a client cannot know the count, so a spawn that a client predicts is instead
 * named by what caused it: its owner, the tick that the owner's input was meant for, and its place among such spawns.
 * Both ends arrive at the same id, and a predicted entity simply is the server's: nothing is matched up later.
 *
 * No client foresees all the spawns that have no owner, so these cannot share one count. Each is named by its source:
 * the owner of the entity that a loop was visiting, or else that entity, or outside any loop the values that it is given.
 */
export class SpawnIds {
  private readonly blueprint: Blueprint;
  private readonly store: Store;
  private readonly localPlayer: PlayerId | undefined;
  /** Ids are given out before their entities exist, so each tick remembers how far it has counted. */
  private readonly nextOrdinals = new Map<number, number>();

  constructor(blueprint: Blueprint, store: Store, localPlayer: PlayerId | undefined) {
    this.blueprint = blueprint;
    this.store = store;
    this.localPlayer = localPlayer;
  }

  beginTick(): void {
    if (this.nextOrdinals.size > 0) this.nextOrdinals.clear();
  }

  reserve(values: readonly ComponentValue[], isPredicted: boolean, frame: Frame): Birth {
    const { localPlayer, store } = this;
    const orderKey = store.nextSerial();
    const counted = { id: orderKey as Entity, orderKey, isSpawnedHere: localPlayer === undefined };
    if (!isPredicted) return counted;

    const codeOf = (layout: Layout) => values.find((value) => value.layout === layout)?.row.numbers[0];
    const owner = codeOf(Owner.layout) ?? NO_OWNER;
    const predictors = this.blueprint.predictorsOf(codeOf(Prediction.layout) ?? NO_PREDICTION, owner);
    if (!includes(predictors, owner, localPlayer ?? owner)) return counted;

    const isUnowned = owner === NO_OWNER && store.rules >= 2;
    const player = isUnowned ? this.visitedOwner() : owner;
    const source = isUnowned && player === NO_OWNER ? this.hashOfSource(values) : player;
    const inputTick = store.clock.tick - (frame.inputs.get(player)?.lateBy ?? 0);
    const group = (predictors === 'everyone' ? OWNERS : 0) + (source % OWNERS);
    const first = FIRST_KEYED_ID + (group * TICKS + (inputTick & (TICKS - 1))) * ORDINALS;
    for (let ordinal = this.nextOrdinals.get(first) ?? 0; ordinal < ORDINALS; ordinal++) {
      const id = (first + ordinal) as Entity;
      this.nextOrdinals.set(first, ordinal + 1);
      if (store.slotOf(id) === NO_SLOT && store.despawnedAt(id) === undefined)
        return { id, orderKey, isSpawnedHere: true };
    }
    // Beyond that many in one tick, clients wait to be told.
    return counted;
  }

  private visitedOwner(): PlayerId {
    const owners = this.store.table(Owner.layout);
    const loop = this.store.loops.find(({ visitedSlot }) => owners.has(visitedSlot));
    return loop ? owners.numbers[loop.visitedSlot] : NO_OWNER;
  }

  private hashOfSource(values: readonly ComponentValue[]): number {
    const { store } = this;
    let state = 0;
    for (const { visitedSlot } of store.loops) state = hashNumber(state, store.idOf(visitedSlot));
    // A client may lack what it is not sent, and may know an entity that it does not predict by a stand-in.
    for (const { layout, row } of store.loops.length > 0 ? [] : values) {
      if (layout.traits.sync !== 'all') continue;
      for (const [at, value] of layout.toStruct(row).entries())
        if (layout.columns[at].spec.kind !== 'entity') state = hashStored(state, value);
    }
    return finishHash(state) >>> 0;
  }
}
