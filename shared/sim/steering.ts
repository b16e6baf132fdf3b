import { Owner } from '../ecs/definitions/builtins.ts';
import type { Layout } from '../ecs/storage/layout.ts';
import { grown, SlotList } from '../ecs/storage/slots.ts';
import type { Store } from '../ecs/storage/store.ts';
import type { Table } from '../ecs/storage/table.ts';
import type { PlayerId } from '../ecs/types/world.ts';
import { type Blueprint, NO_OWNER } from '../game/blueprint.ts';
import { type Frame, type PlayerInput, releasedCodes } from './frame.ts';

const listed = new SlotList();

/** Writes each player's input into the entities that they own, and lets go of the controls of one that loses its owner. */
export class Steering {
  private readonly store: Store;
  private readonly controls: Table;
  private readonly owners: Table;
  private readonly presses: readonly number[];
  /** By place among the steered entities: the last input and its codes. Most repeat, and are far apart in memory. */
  private readonly lastInputs: PlayerInput[] = [];
  private lastCodes = new Float64Array(0);

  constructor({ presses }: Blueprint, store: Store, input: Layout) {
    this.store = store;
    this.controls = store.table(input);
    this.owners = store.table(Owner.layout);
    this.presses = presses;
  }

  apply({ inputs }: Frame): void {
    const { controls, owners } = this;
    const { items, length } = controls.present.listInto(listed);
    for (let at = 0, steered = 0; at < length; at++) {
      const slot = items[at];
      if (this.store.frozen?.has(slot)) continue;
      const input = inputs.get(owners.has(slot) ? owners.numbers[slot] : NO_OWNER);
      if (input !== undefined) this.steer(slot, input, steered++);
      else if (this.wasGivenToNobody(slot)) this.release(slot);
      else for (const index of this.presses) this.writeField(slot, index, 0);
    }
  }

  /** The controls that were last written for a player, if they own anything that has some. */
  heldBy(player: PlayerId): number[] | undefined {
    const { controls, owners } = this;
    const slot = controls.present.toArray().find((each) => owners.has(each) && owners.numbers[each] === player);
    if (slot !== undefined)
      return Array.from(controls.numbers.subarray(slot * controls.width, (slot + 1) * controls.width));
    return undefined;
  }

  /** It is done once, and not in every tick, so that a game's own code can steer what no player does. */
  release(slot: number): void {
    const { controls } = this;
    if (this.store.rules < 2 || !controls.has(slot)) return;
    const start = slot * controls.width;
    this.write(slot, releasedCodes(controls.layout, controls.numbers.subarray(start, start + controls.width)));
  }

  /** For an entity with no input: whether the last tick rewrote its `Owner`, and has not set its controls since. */
  private wasGivenToNobody(slot: number): boolean {
    const { owners, controls } = this;
    const { clock, frozen } = this.store;
    // A client has no input from the other players either, so all that it can tell is an owner of 0.
    if (!owners.has(slot) || (frozen && owners.numbers[slot] !== NO_OWNER)) return false;
    const rewritten = owners.changed[slot];
    return (
      rewritten !== owners.added[slot] &&
      clock.isNewer(rewritten, clock.stampAt(clock.tick - 1, 0)) &&
      clock.isNewer(rewritten, controls.changed[slot])
    );
  }

  private steer(slot: number, input: PlayerInput, place: number): void {
    const { width } = this.controls;
    const start = place * width;
    if (place === this.lastInputs.length || this.lastInputs[place] !== input) {
      this.lastInputs[place] = input;
      this.lastCodes = grown(this.lastCodes, start + width);
      for (let index = 0; index < width; index++) this.lastCodes[start + index] = input.codes[index];
    }
    for (let index = 0; index < width; index++) this.writeField(slot, index, this.lastCodes[start + index]);
  }

  private write(slot: number, codes: readonly number[]): void {
    for (let index = 0; index < codes.length; index++) this.writeField(slot, index, codes[index]);
  }

  /** Only a different value is written, so `Changed` on the input component means what it says. */
  private writeField(slot: number, index: number, code: number): void {
    const { controls } = this;
    const cell = slot * controls.width + index;
    if (controls.numbers[cell] === code) return;
    controls.touch(slot);
    controls.numbers[cell] = code;
  }
}
