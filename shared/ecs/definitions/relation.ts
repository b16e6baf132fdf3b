import { field } from '../../schema/field.ts';
import { checkChoice, checkKeys } from '../../schema/options.ts';
import type { Entity, Fields, LeafField } from '../../schema/types.ts';
import { COMPONENT_OPTIONS, type Component, type ComponentOptions, component } from './component.ts';

/** The fields of a relation: its target, and any others. */
export type RelationFields<F extends Fields> = {
  /** The target. */
  entity: LeafField<Entity | null>;
} & F;

/** A relation takes a component's options, and one more. */
export interface RelationOptions<F extends Fields> extends ComponentOptions<RelationFields<F>> {
  /** When the target is despawned: `remove` this component (the default), `despawn` the entity that has it, or `keep` it. */
  onTargetDespawn?: 'remove' | 'despawn' | 'keep';
}

/** Defines a component whose field `entity` points at a target, as `Parent` does. `world.related` looks the other way. */
export function relation<F extends Fields = Record<never, never>>(
  name: string,
  fields: F = {} as F,
  options: RelationOptions<NoInfer<F>> = {},
): Component<RelationFields<F>> {
  checkKeys(`Relation ${name}`, options, [...COMPONENT_OPTIONS, 'onTargetDespawn']);
  const { onTargetDespawn = 'remove', ...others } = options;
  checkChoice(`The onTargetDespawn of ${name}`, onTargetDespawn, ['remove', 'despawn', 'keep']);
  if (typeof fields !== 'object' || fields === null || 'entity' in fields || 'onTargetDespawn' in fields) {
    throw new TypeError(
      `Relation ${name} takes its fields other than entity, or {}, and then its options, as in relation('${name}', {}, { onTargetDespawn: 'despawn' }).`,
    );
  }
  if (others.sync === 'client' && onTargetDespawn !== 'keep')
    throw new TypeError(`${name} is client-only, and the view applies no rules. Give it { onTargetDespawn: 'keep' }.`);
  const type = component<RelationFields<F>>(name, { entity: field.entity(), ...fields }, others);
  type.layout.onTargetDespawn = onTargetDespawn;
  return type;
}
