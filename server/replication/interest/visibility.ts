import { Owner } from '../../../shared/ecs/definitions/builtins.ts';
import { NO_SLOT, ROOT_SLOT } from '../../../shared/ecs/storage/entities.ts';
import { SlotList, SlotSet } from '../../../shared/ecs/storage/slots.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import type { Interest, Viewer } from '../../../shared/game/types.ts';
import { checkNumber } from '../../../shared/schema/options.ts';
import { show } from '../../../shared/schema/spec.ts';
import type { Entity } from '../../../shared/schema/types.ts';
import type { Simulation } from '../../../shared/sim/simulation.ts';
import { Avatars } from './avatars.ts';
import { Grid } from './grid.ts';
import { Hierarchy } from './hierarchy.ts';
import { OwnedSlots } from './owned-slots.ts';

const NOTHING: readonly Entity[] = [];
const listed = new SlotList();

/** Applies a game's interest rules. */
export class Visibility {
  readonly interest: Interest;
  private readonly simulation: Simulation;
  private readonly grid: Grid | undefined;
  private readonly hierarchy: Hierarchy;
  private readonly avatars: Avatars;
  private readonly ownedSlots: OwnedSlots;
  /** Positions may be a secret of the server's, so the grid follows the live ones and not the published. */
  private readonly moved = new SlotSet();
  /** What is seen from anywhere, found once for all viewers. */
  private readonly unplaced = new SlotSet();

  constructor(interest: Interest, simulation: Simulation) {
    this.interest = interest;
    this.simulation = simulation;
    this.hierarchy = new Hierarchy(simulation.world);
    this.avatars = new Avatars(simulation);
    this.ownedSlots = new OwnedSlots(simulation.store.table(Owner.layout));
    if (!interest.grid) return;
    const positions = simulation.store.table(interest.grid.position.layout);
    this.grid = new Grid(positions, interest.grid);
    positions.watch(this.moved);
    simulation.store.alive.watch(this.moved);
  }

  /** Call before each round of snapshots. */
  update(): void {
    const { grid, interest } = this;
    const { store } = this.simulation;
    this.ownedSlots.update();
    if (!grid || !interest.grid) return;
    store.table(interest.grid.position.layout).flush();
    const { items, length } = this.moved.drainInto(listed);
    for (let at = 0; at < length; at++) grid.update(items[at], store.alive.has(items[at]));
    const { unplaced, hierarchy } = this;
    unplaced.clear();
    unplaced.addAll(grid.unplaced);
    if (hierarchy.isEmpty) return;
    const all = unplaced.listInto(listed);
    for (let at = 0; at < all.length; at++)
      if (hierarchy.parentOf(all.items[at]) !== NO_SLOT) unplaced.delete(all.items[at]);
  }

  /** Makes `found` the slots that a viewer sees. `seen` says what it saw before. */
  collect(found: SlotSet, player: PlayerId, isSpectator: boolean, seen: (slot: number) => boolean): void {
    const { store, world } = this.simulation;
    const { grid, interest } = this;
    const viewer = this.viewer(player, isSpectator);
    found.clear();
    found.addAll(!grid || isSpectator ? store.alive.present : this.unplaced);
    for (let at = 0; at < viewer.avatars.length; at++) grid?.search(store.slotOf(viewer.avatars[at]), seen, found);
    if (interest.reveal)
      for (const entity of this.revealedTo(viewer)) if (world.exists(entity)) found.add(store.slotOf(entity));
    for (const slot of this.ownedSlots.of(player)) found.add(slot);
    if (grid && !isSpectator) this.hierarchy.addDescendants(found, grid.unplaced);
    if (interest.hide) {
      const { items, length } = found.listInto(listed);
      const hides = this.hiding(viewer);
      for (let at = 0; at < length; at++)
        if (items[at] !== ROOT_SLOT && this.hierarchy.ask(items[at], hides)) found.delete(items[at]);
    }
  }

  /** Whether a viewer would see a living entity at this moment, which may be between two snapshots. */
  sees(player: PlayerId, isSpectator: boolean, slot: number, isKnown: (slot: number) => boolean): boolean {
    const { store, ownership } = this.simulation;
    const { grid, interest, hierarchy } = this;
    if (ownership.ownerOf(slot) === player) return true;
    const viewer = this.viewer(player, isSpectator);
    if (interest.hide && hierarchy.ask(slot, this.hiding(viewer))) return false;
    if (isSpectator || !grid) return true;
    let revealed: readonly Entity[] | undefined;
    return hierarchy.ask(slot, (at) => {
      const isPlaced = grid.isPlaced(at);
      if (ownership.ownerOf(at) === player || (!isPlaced && hierarchy.parentOf(at) === NO_SLOT)) return true;
      if (isPlaced && this.isNear(grid, at, viewer, isKnown)) return true;
      revealed ??= this.revealedTo(viewer);
      return revealed.includes(store.idOf(at)) || (isPlaced ? false : undefined);
    });
  }

  /** The grid's cell around a player's first avatar, or 0. */
  placeOf(player: PlayerId): number {
    const [avatar] = this.avatars.of(player);
    return avatar === undefined ? 0 : (this.grid?.keyOfSlot(this.simulation.store.slotOf(avatar)) ?? 0);
  }

  /** How quickly each slot's turn comes, for one viewer. */
  priorities(player: PlayerId, isSpectator: boolean): (slot: number) => number {
    const { store, world } = this.simulation;
    const { priority } = this.interest;
    if (!priority) return () => 1;
    const viewer = this.viewer(player, isSpectator);
    return (slot) => {
      const given = checkNumber(
        'What interest.priority returns',
        priority(store.idOf(slot), viewer, world),
        -Infinity,
        Infinity,
      );
      return Math.max(0.01, Math.min(100, given));
    };
  }

  private revealedTo(viewer: Viewer): readonly Entity[] {
    const given = this.interest.reveal?.(viewer, this.simulation.world) ?? NOTHING;
    if (given === NOTHING) return NOTHING;
    const entities = given[Symbol.iterator] ? [...given] : undefined;
    const wrong = entities ? entities.find((entity) => typeof (entity ?? 0) !== 'number') : given;
    if (entities && wrong === undefined) return entities;
    throw new TypeError(`interest.reveal must give entities, as a query's entities() does, but gave ${show(wrong)}.`);
  }

  /** A judge for `Hierarchy.ask`. What is hidden takes its descendants with it, down to any that the viewer owns. */
  private hiding(viewer: Viewer): (slot: number) => boolean | undefined {
    const { store, world, ownership } = this.simulation;
    return (slot) => {
      if (ownership.ownerOf(slot) === viewer.player) return false;
      return this.interest.hide?.(store.idOf(slot), viewer, world) ? true : undefined;
    };
  }

  private viewer(player: PlayerId, isSpectator: boolean): Viewer {
    return { player, isSpectator, avatars: this.avatars.of(player) };
  }

  /** Whether a placed entity is near any of a viewer's avatars. */
  private isNear(grid: Grid, slot: number, { avatars }: Viewer, isKnown: (slot: number) => boolean): boolean {
    const { store } = this.simulation;
    for (let at = 0; at < avatars.length; at++) if (grid.isNear(slot, store.slotOf(avatars[at]), isKnown)) return true;
    return false;
  }
}
