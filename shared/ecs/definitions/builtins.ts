// The components that every game has, and one that any may list.
import { field } from '../../schema/field.ts';
import type { LeafField } from '../../schema/types.ts';
import { type Component, component } from './component.ts';
import { type RelationFields, relation } from './relation.ts';

/**
 * Makes an entity the child of another. Despawning a parent despawns its children, and events bubble up to it. A link
 * that would make an entity its own ancestor is dropped.
 */
export const Parent: Component<RelationFields<Record<never, never>>> = relation(
  'Parent',
  {},
  { onTargetDespawn: 'despawn' },
);
Parent.layout.isVetted = true;

/** The fields of `Name`. */
type NameFields = {
  /** Up to 128 characters. It need not be unique. */
  value: LeafField<string>;
};

/** A name for people: `world.named` finds it, and the inspector shows it. */
export const Name: Component<NameFields> = component('Name', { value: field.string(128) });

/** The fields of `Owner`. */
type OwnerFields = {
  /** The player's id. */
  player: LeafField<number>;
};

/** The player whom an entity belongs to. That player always sees it, and by default predicts it. */
export const Owner: Component<OwnerFields> = component('Owner', { player: field.int(0, 0x7fff_ffff) });

/** The fields of `Prediction`. */
type PredictionFields = {
  /** Its `owner`'s client (the default), `everyone`'s, or `nobody`'s. */
  by: LeafField<'owner' | 'everyone' | 'nobody'>;
};

/** Which clients predict an entity, in place of the game's default. It can be changed in play. */
export const Prediction: Component<PredictionFields> = component('Prediction', {
  by: field.enum(['owner', 'everyone', 'nobody']),
});

/** Marks an entity whose recent past the server keeps, for `rewind`. */
export const Rewindable = component('Rewindable', {}, { sync: 'server' });

/** The fields of `Teleported`. */
type TeleportedFields = {
  /** The tick of the last teleport. */
  at: LeafField<number>;
};

/** Written by `commands.teleport`. Nothing is blended or rewound across this tick. */
export const Teleported: Component<TeleportedFields> = component(
  'Teleported',
  { at: field.float64() },
  { clone: 'ignore' },
);

/** Queries pass over an entity that has it, unless they name it. A game has it only if it lists it or a system names it. */
export const Disabled = component('Disabled');

export const BUILTINS = [Parent, Name, Owner, Prediction, Rewindable, Teleported];
