// Moves a body's state between its rows and plain vectors. Handles would take longer than the engine's step.
import type { Table } from '../../ecs/storage/table.ts';
import type { Quat } from '../../math/quaternion.ts';
import type { Vec3 } from '../../math/vector.ts';
import type { ScalarSpec, VectorSpec } from '../../schema/spec.ts';
import { unpackQuat } from '../../schema/vectors/specs.ts';
import { MAX_SPEED, POSITION_STEPS, VELOCITY_STEPS } from '../components.ts';
import { PLANE } from '../dimension.ts';
import type { Pose, Writable } from '../geometry/pose.ts';

type Out = Writable<Vec3>;

const INT32_MAX = 0x7fff_ffff;
const codes = new Float64Array(7);

// A table in 2D has three numbers in a row: x, y, and the angle or its rate.
const isPlanar = (table: Table) => table.width === 3;

/** Reads a row of `Velocity` or `Force`, in which one unit is `steps` codes. */
export function readPair(table: Table, slot: number, steps: number, linear: Out, angular: Out): void {
  const { numbers } = table;
  const at = slot * table.width;
  linear.x = numbers[at] / steps;
  linear.y = numbers[at + 1] / steps;
  if (isPlanar(table)) {
    angular.z = numbers[at + 2] / steps;
    return;
  }
  linear.z = numbers[at + 2] / steps;
  angular.x = numbers[at + 3] / steps;
  angular.y = numbers[at + 4] / steps;
  angular.z = numbers[at + 5] / steps;
}

export function readPose(table: Table, slot: number, position: Out, rotation: Writable<Quat>): void {
  const { numbers } = table;
  const { spec } = table.layout.columns[1];
  const at = slot * table.width;
  position.x = numbers[at] / POSITION_STEPS;
  position.y = numbers[at + 1] / POSITION_STEPS;
  if (!isPlanar(table)) position.z = numbers[at + 2] / POSITION_STEPS;
  const { x, y, z, w } = isPlanar(table)
    ? PLANE.toQuat((spec as ScalarSpec).decode(numbers[at + 2]) as number)
    : unpackQuat(spec as VectorSpec, numbers, at + 3);
  rotation.x = x;
  rotation.y = y;
  rotation.z = z;
  rotation.w = w;
}

const round = (value: number, most: number, offset = 0.5) =>
  Math.max(-most, Math.min(most, Math.floor(value + offset)));

/** As `setIfNeq` does, so that a body that has not moved is not sent. */
function store(table: Table, slot: number): void {
  const { numbers, width } = table;
  const at = slot * width;
  let index = 0;
  while (index < width && numbers[at + index] === codes[index]) index++;
  if (index === width) return;
  table.touch(slot);
  for (; index < width; index++) numbers[at + index] = codes[index];
}

/** The smallest three parts of a quaternion, as `field.quat` keeps them. */
function packRotation({ parts }: VectorSpec, { x, y, z, w }: Quat): void {
  const { max } = parts[1];
  const scale = (max * Math.SQRT2) / Math.sqrt(x * x + y * y + z * z + w * w);
  const most = Math.max(Math.abs(x), Math.abs(y), Math.abs(z), Math.abs(w));
  const leftOut = most === Math.abs(x) ? 0 : most === Math.abs(y) ? 1 : most === Math.abs(z) ? 2 : 3;
  const rest = leftOut === 0 ? x : leftOut === 1 ? y : leftOut === 2 ? z : w;
  codes[3] = rest < 0 ? leftOut + 4 : leftOut;
  codes[4] = round((leftOut > 0 ? x : y) * scale, max);
  codes[5] = round((leftOut > 1 ? y : z) * scale, max);
  codes[6] = round((leftOut > 2 ? z : w) * scale, max);
}

export function writePose(table: Table, slot: number, { position, rotation }: Pose): void {
  const { spec } = table.layout.columns[1];
  codes[0] = round(position.x * POSITION_STEPS, INT32_MAX);
  codes[1] = round(position.y * POSITION_STEPS, INT32_MAX);
  if (isPlanar(table)) {
    codes[2] = (spec as ScalarSpec).encode(PLANE.fromQuat(rotation));
  } else {
    codes[2] = round(position.z * POSITION_STEPS, INT32_MAX);
    packRotation(spec as VectorSpec, rotation);
  }
  store(table, slot);
}

/**
 * Rounding to the nearest step would lose the same part of gravity in every tick, and all of a slight damping. So the
 * point at which a velocity rounds up moves about from tick to tick, and the errors cancel.
 */
export function writeVelocity(table: Table, slot: number, linear: Vec3, angular: Vec3): void {
  const offset = 0.01 + 0.98 * ((table.clock.tick * 0.6180339887498949) % 1);
  const most = MAX_SPEED * VELOCITY_STEPS;
  codes[0] = round(linear.x * VELOCITY_STEPS, most, offset);
  codes[1] = round(linear.y * VELOCITY_STEPS, most, offset);
  codes[2] = round((isPlanar(table) ? angular : linear).z * VELOCITY_STEPS, most, offset);
  codes[3] = round(angular.x * VELOCITY_STEPS, most, offset);
  codes[4] = round(angular.y * VELOCITY_STEPS, most, offset);
  codes[5] = round(angular.z * VELOCITY_STEPS, most, offset);
  store(table, slot);
}

export function clearRow(table: Table, slot: number): void {
  codes.fill(0);
  store(table, slot);
}
