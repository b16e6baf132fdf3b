import type { GameClient } from '../../../client/game-client.ts';
import type { Room } from '../../../server/room/room.ts';
import { Owner, Prediction } from '../../../shared/ecs/definitions/builtins.ts';
import { ROOT } from '../../../shared/ecs/storage/entities.ts';
import type { History } from '../../../shared/ecs/storage/history.ts';
import { emptyRow, type Layout, type StampedRow } from '../../../shared/ecs/storage/layout.ts';
import { Past } from '../../../shared/ecs/storage/past.ts';
import type { Store } from '../../../shared/ecs/storage/store.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import { NO_OWNER, NO_PREDICTION, type Predictors } from '../../../shared/game/blueprint.ts';
import type { Entity } from '../../../shared/schema/types.ts';
import { compareRows, type Difference, idsInOrder } from '../../../shared/sim/difference.ts';
import { includes } from '../../../shared/sim/ownership.ts';
import { FIRST_KEYED_ID } from '../../../shared/sim/spawn-ids.ts';
import { DesyncError } from './desync-error.ts';

/** An entity's rows, in the order of the blueprint's `replicated`. */
export type Rows = readonly (StampedRow | undefined)[];
type Picture = ReadonlyMap<Entity, Rows>;

/**
 * Checks every snapshot against a plain, slow model of what its client should have, built from the live world without
 * any of the code that replicates it. Only the choice of who sees which entity is taken from the room.
 */
export class StateJudge {
  private readonly room: Room;
  private sequence = 0;
  private world: Picture = new Map();
  /** For each player, by tick: what the snapshots that are under way should give, and those that the client still has. */
  private readonly expected = new Map<PlayerId, Map<number, Picture>>();
  private readonly latest = new Map<PlayerId, Picture>();
  /** For each player: the last snapshot that left out an entity's news for a byte budget, or that then brought it. */
  private readonly waits = new Map<PlayerId, Map<Entity, { tick: number; isOver: boolean }>>();
  /** Components that have been written without a stamp, in which a prediction may rightly differ from what was sent. */
  private readonly bypassed = new Set<Layout>();

  constructor(room: Room) {
    this.room = room;
  }

  /** Call after each of the room's updates. */
  observe(): void {
    const { simulation, replicator, seats } = this.room;
    const { store } = simulation;
    if (this.sequence === replicator.publication.sequence) return;
    this.sequence = replicator.publication.sequence;
    const all = idsInOrder(store).map((entity) => [entity, this.rowsOf(store, entity)] as const);
    const hasPublicRow = (rows: Rows) => rows.slice(0, simulation.blueprint.publicCount).some(Boolean);
    this.world = new Map(
      all.filter(
        ([entity, rows]) => entity === ROOT || entity >= FIRST_KEYED_ID || this.world.has(entity) || hasPublicRow(rows),
      ),
    );

    for (const player of this.expected.keys())
      if (!seats.has(player)) for (const each of [this.expected, this.latest, this.waits]) each.delete(player);
    for (const { player, feed } of seats.values()) {
      if (feed.baseline.sequence !== this.sequence) continue;
      const sequences = feed.scope?.sequences();
      const picture = new Map<Entity, Rows>();
      const waits = this.waits.get(player) ?? new Map();
      this.waits.set(player, waits);
      for (const entity of waits.keys())
        if (!this.world.has(entity) && this.isForgotten(player, entity)) waits.delete(entity);
      for (const [entity, rows] of this.world) {
        if (sequences && !sequences.has(entity)) continue;
        const isDeferred = sequences && sequences.get(entity) !== this.sequence;
        if (isDeferred || waits.get(entity)?.isOver === false)
          waits.set(entity, { tick: simulation.tick, isOver: !isDeferred });
        picture.set(entity, (isDeferred && this.latest.get(player)?.get(entity)) || this.sentOf(rows, player));
      }
      this.latest.set(player, picture);
      this.expected.set(player, (this.expected.get(player) ?? new Map()).set(simulation.tick, picture));
    }
  }

  /** The server's state as a player was sent it, by tick. */
  picturesOf(player: PlayerId): ReadonlyMap<number, Picture> | undefined {
    return this.expected.get(player);
  }

  lastWaitOf(player: PlayerId, entity: Entity): number | undefined {
    return this.waits.get(player)?.get(entity)?.tick;
  }

  isPredictedBy(player: PlayerId, rows: Rows | undefined): boolean {
    return rows !== undefined && includes(this.predictorsOf(rows), this.ownerOf(rows), player);
  }

  /** Call when a client has applied a snapshot. */
  checkConfirmed(client: GameClient): void {
    const { confirmed } = client.session.seated ?? {};
    const pictures = confirmed && this.expected.get(client.player);
    const picture = confirmed && pictures?.get(confirmed.tick);
    if (!confirmed || !pictures || !picture) return;
    const oldestTick = confirmed.store.history?.oldestTick ?? confirmed.tick;
    for (const tick of pictures.keys()) {
      if (tick >= oldestTick) break;
      pictures.delete(tick);
    }
    const difference = this.compare(picture, confirmed.store, Past.PRESENT, confirmed.tick, () => true);
    if (difference)
      throw new DesyncError(`The confirmed state of player ${client.player} is not the server's.`, difference);
  }

  /** Call after a frame: whatever the client predicts, it must be predicting it from the server's state. */
  checkPrediction(client: GameClient): void {
    const { tick } = client.confirmed;
    const picture = this.expected.get(client.player)?.get(tick);
    if (!picture) return;
    const { store } = client.predictor.simulation;
    const isChecked = (layout: Layout, row?: StampedRow) =>
      !this.bypassed.has(layout) &&
      (row !== undefined || (layout.traits.sync === 'all' && layout !== this.room.blueprint.input));
    const difference = this.compare(picture, store, (store.history as History).at(tick), tick, isChecked);
    if (difference)
      throw new DesyncError(`What player ${client.player} predicts from is not the server's.`, difference);
  }

  /** Who gets which component goes by the published `Owner` and `Prediction`, which a bypassed write does not move. */
  private sentOf(rows: Rows, player: PlayerId): Rows {
    const { blueprint } = this.room;
    if (this.ownerOf(rows) === player) return rows;
    const isForwarded = this.predictorsOf(rows) === 'everyone';
    return blueprint.replicated.map((layout, index) =>
      (layout === blueprint.input ? isForwarded : layout.traits.sync === 'all') ? rows[index] : undefined,
    );
  }

  private ownerOf(rows: Rows): PlayerId {
    return rows[this.room.blueprint.replicated.indexOf(Owner.layout)]?.numbers[0] ?? NO_OWNER;
  }

  private predictorsOf(rows: Rows): Predictors {
    const { blueprint } = this.room;
    const prediction = rows[blueprint.replicated.indexOf(Prediction.layout)]?.numbers[0] ?? NO_PREDICTION;
    return blueprint.predictorsOf(prediction, this.ownerOf(rows));
  }

  private isForgotten(player: PlayerId, entity: Entity): boolean {
    return ![...(this.expected.get(player)?.values() ?? [])].some((picture) => picture.has(entity));
  }

  /** A row is published when its stamps move, and not otherwise. */
  private rowsOf(store: Store, entity: Entity): Rows {
    const { clock } = store;
    return this.room.blueprint.replicated.map((layout, index) => {
      const row = store.table(layout).read(store.slotOf(entity), emptyRow());
      const old = this.world.get(entity)?.[index];
      if (!row) return undefined;
      if (old && clock.isSame(old.added, row.added) && clock.isSame(old.changed, row.changed)) {
        if (compareRows(layout, old, row)) this.bypassed.add(layout);
        return old;
      }
      return { ...layout.toRow(layout.toStruct(row)), added: row.added, changed: row.changed };
    });
  }

  private compare(
    picture: Picture,
    store: Store,
    past: Past,
    tick: number,
    isChecked: (layout: Layout, row?: StampedRow) => boolean,
  ): Difference | undefined {
    const { replicated, watched } = this.room.blueprint;
    const { entities, alive, clock } = store;
    const scratch = emptyRow();
    const slots = Array.from({ length: entities.slotCount }, (_, slot) => slot).filter((slot) =>
      past.read(alive, slot, scratch),
    );
    const held = slots.sort((a, b) => entities.order.keys[a] - entities.order.keys[b]).map((slot) => store.idOf(slot));
    const wanted = [...picture.keys()];
    const nothing = { tick, component: null, field: null, system: null };
    const place = wanted.findIndex((entity, at) => entity !== held[at]);
    if (place !== -1 || held.length > wanted.length) {
      const extra = held.find((entity) => !picture.has(entity));
      if (extra !== undefined) return { ...nothing, entity: extra, expected: false, actual: true };
      const missing = wanted.find((entity) => !held.includes(entity));
      if (missing !== undefined) return { ...nothing, entity: missing, expected: true, actual: false };
      return {
        ...nothing,
        entity: wanted[place],
        field: '(order)',
        expected: place,
        actual: held.indexOf(wanted[place]),
      };
    }
    for (const [at, entity] of wanted.entries()) {
      const rows = picture.get(entity) as Rows;
      for (let index = 0; index < rows.length; index++) {
        const layout = replicated[index];
        const got = past.read(store.table(layout), slots[at], scratch);
        if ((!rows[index] && !got) || !isChecked(layout, rows[index])) continue;
        const mismatch = compareRows(layout, rows[index], got, watched.has(layout) ? clock : undefined);
        if (mismatch)
          return { ...nothing, entity: entity === ROOT ? null : entity, component: layout.name, ...mismatch };
      }
    }
    return undefined;
  }
}
