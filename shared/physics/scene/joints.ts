import { Disabled } from '../../ecs/definitions/builtins.ts';
import { SlotList, SlotSet } from '../../ecs/storage/slots.ts';
import type { Store } from '../../ecs/storage/store.ts';
import type { Table } from '../../ecs/storage/table.ts';
import { hashNumber } from '../../math/hash.ts';
import { inverse, multiply, quat } from '../../math/quaternion.ts';
import { vec3 } from '../../math/vector.ts';
import { checkNumber } from '../../schema/options.ts';
import type { Entity, Plain } from '../../schema/types.ts';
import { type Components, MAX_SPEED } from '../components.ts';
import type { Dimension } from '../dimension.ts';
import type { JointSettings } from '../engine/types.ts';
import { checkVector } from '../geometry/collider.ts';
import { MAX_FORCE, MAX_LENGTH } from '../geometry/limits.ts';
import { ORIGIN } from '../geometry/pose.ts';
import type { Model } from './model.ts';
import { pathOf } from './rigid-body.ts';

type Values = Plain<Components['Joint']['fields']>;

/** A checked `Joint`. */
export interface JointRecord extends JointSettings {
  readonly slot: number;
  readonly a: Entity | null;
  readonly b: Entity | null;
  /** Of its settings, without its bodies. */
  readonly checksum: number;
}

function toMotor(
  path: (name: string) => string,
  { motor, target, response, maxForce }: Values,
): JointSettings['motor'] {
  if (motor === 'off') return undefined;
  checkNumber(path('target'), target, -MAX_SPEED, MAX_SPEED);
  checkNumber(path('response'), response, 0, 10_000);
  const common = { maxForce: Math.min(MAX_FORCE, checkNumber(path('maxForce'), maxForce, 0, Infinity)) };
  if (motor === 'speed') return { ...common, position: 0, speed: target, stiffness: 0, damping: response };
  // A spring that is damped just enough not to overshoot.
  return { ...common, position: target, speed: 0, stiffness: response * response, damping: 2 * response };
}

function toLimits(path: (name: string) => string, { type, min, max }: Values): JointSettings['limits'] {
  if (min === -Infinity && max === Infinity) return undefined;
  const most = type === 'revolute' ? Math.fround(Math.PI) : MAX_LENGTH;
  const least = min === -Infinity ? -most : checkNumber(path('min'), min, -most, most);
  return { min: least, max: max === Infinity ? most : checkNumber(path('max'), max, least, most) };
}

/** Reads and checks the `Joint` of an entity. */
export function readJoint(dimension: Dimension, table: Table, slot: number): JointRecord {
  const { layout, width } = table;
  const numbers = table.numbers.subarray(slot * width, (slot + 1) * width);
  const values = layout.toPlain(numbers) as Values;
  const { type, a, b, collides } = values;
  const path = (name: string) => pathOf(table.entities.ids[slot] as Entity, `Joint.${name}`);
  if (a === b) throw new RangeError(`${path('a')} and Joint.b are the same. Give two bodies, or one and null.`);
  const [anchorA, anchorB, axis] = (['anchorA', 'anchorB', 'axis'] as const).map((name) =>
    checkVector(dimension, path(name), values[name], -MAX_LENGTH, MAX_LENGTH),
  );
  if (vec3.length(axis) < 1e-6) throw new RangeError(`${path('axis')} has no length, and so no direction.`);
  const hasAxis = type === 'prismatic' || (type === 'revolute' && dimension.count === 3);
  const turn = hasAxis ? quat.fromTo({ x: 1, y: 0, z: 0 }, axis) : ORIGIN.rotation;
  const settings = layout.scalars.filter(({ spec }) => spec.kind !== 'entity');
  return {
    slot,
    a,
    b,
    type,
    collides,
    frameA: { position: anchorA, rotation: turn },
    frameB: { position: anchorB, rotation: multiply(inverse(dimension.toQuat(values.rotation)), turn) },
    limits: type === 'fixed' ? undefined : toLimits(path, values),
    motor: type === 'fixed' ? undefined : toMotor(path, values),
    checksum: settings.reduce((hash, { index }) => hashNumber(hash, numbers[index]), 0),
  };
}

const NONE: readonly JointRecord[] = [];

/** One world's joints, by the bodies that they join. Like the scene, it is a copy of the components. */
export class Joints {
  /** Told of both bodies of a joint that has come, changed or gone. */
  onChange: ((body: Entity) => void) | undefined = undefined;
  readonly bySlot = new Map<number, JointRecord>();
  private readonly byBody = new Map<Entity, JointRecord[]>();
  private readonly dimension: Dimension;
  private readonly table: Table;
  private readonly disabled: Table | undefined;
  private readonly touched = new SlotSet();
  private readonly list = new SlotList();

  constructor({ dimension, components }: Model, store: Store) {
    this.dimension = dimension;
    this.table = store.table(components.Joint.layout);
    this.table.watch(this.touched);
    this.disabled = store.find(Disabled.layout);
    this.disabled?.watchPresence(this.touched);
  }

  /** In no fixed order. */
  of(body: Entity | null): readonly JointRecord[] {
    return (this.byBody.size > 0 && body !== null && this.byBody.get(body)) || NONE;
  }

  sync(): this {
    const { table, bySlot } = this;
    table.flush();
    if (!this.touched.isUsed) return this;
    for (const slot of this.touched.listInto(this.list).toArray()) {
      const isThere = table.has(slot) && !this.disabled?.has(slot);
      const [old, joint] = [bySlot.get(slot), isThere ? readJoint(this.dimension, table, slot) : undefined];
      for (const body of [old?.a, old?.b])
        if (body)
          this.link(
            body,
            this.of(body).filter((each) => each !== old),
          );
      for (const body of [joint?.a, joint?.b]) if (body && joint) this.link(body, [...this.of(body), joint]);
      if (joint) bySlot.set(slot, joint);
      else bySlot.delete(slot);
    }
    this.touched.clear();
    return this;
  }

  private link(body: Entity, joints: JointRecord[]): void {
    if (joints.length > 0) this.byBody.set(body, joints);
    else this.byBody.delete(body);
    this.onChange?.(body);
  }
}

/** The body at the other end of a joint, or null for the world. */
export const partnerIn = ({ a, b }: JointRecord, body: Entity | null): Entity | null => (a === body ? b : a);
