// The components that every game has.
import { field } from '../schema/field.ts';
import { component } from './component.ts';

/** Makes an entity the child of another. Despawning a parent despawns its children, and events bubble up to it. */
export const Parent = component('Parent', { entity: field.entity() });

/** A name for people: `world.named` finds it, and the inspector shows it. */
export const Name = component('Name', { value: field.string(128) });

/** The player whom an entity belongs to. That player always sees it, and by default predicts it. */
export const Owner = component('Owner', { player: field.int(0, 0x7fff_ffff) });

/** Which clients predict an entity, in place of the game's default. It can be changed in play. */
export const Prediction = component('Prediction', { by: field.enum(['owner', 'everyone', 'nobody']) });

/** Marks an entity whose recent past the server keeps, for `rewind`. */
export const Rewindable = component('Rewindable', {}, { sync: 'server' });

/** Written by `commands.teleport`. Nothing is blended or rewound across this tick. */
export const Teleported = component('Teleported', { at: field.float64() }, { clone: 'ignore' });

export const BUILTINS = [Parent, Name, Owner, Prediction, Rewindable, Teleported];
