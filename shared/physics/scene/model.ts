import { finishHash } from '../../math/hash.ts';
import type { Vec3 } from '../../math/vector.ts';
import { checkInteger, checkKeys } from '../../schema/options.ts';
import { show } from '../../schema/spec.ts';
import { hashStored } from '../../schema/stored.ts';
import type { Components } from '../components.ts';
import type { Dimension } from '../dimension.ts';
import type { Engine } from '../engine/engine.ts';
import { BoundsTree } from '../geometry/bounds-tree.ts';
import { checkVector } from '../geometry/collider.ts';
import type { PhysicsOptions } from '../types.ts';
import type { ShapeCompiler } from './compound.ts';
import { RigidBody } from './rigid-body.ts';

/** What an entry point has one of. */
export interface Backend {
  readonly dimension: Dimension;
  readonly components: Components;
  readonly engine: Engine;
  readonly compiler: ShapeCompiler;
}

/** What one `createPhysics` has, and all the worlds of its games share. */
export interface Model extends Backend {
  readonly gravity: Vec3;
  readonly iterations: number;
  readonly level: readonly RigidBody[];
  readonly levelTree: BoundsTree<RigidBody>;
  /** All that two ends must have alike, as text. */
  readonly version: string;
}

const MAX_LEVEL_SHAPES = 1 << 24;

export function createModel(backend: Backend, options: PhysicsOptions<unknown, unknown>): Model {
  const { dimension, compiler, engine } = backend;
  checkKeys('createPhysics', options, ['gravity', 'level', 'iterations']);
  const { level: shapes = [], gravity: given = dimension.fromVec3({ x: 0, y: -9.81, z: 0 }) } = options;
  const gravity = checkVector(dimension, 'gravity', given, -10_000, 10_000);
  const iterations = checkInteger('iterations', options.iterations ?? 6, 1, 64);
  if (!Array.isArray(shapes)) throw new TypeError(`The level must be an array of shapes, but is ${show(shapes)}.`);
  checkInteger('The number of shapes in the level', shapes.length, 0, MAX_LEVEL_SHAPES);

  const rounded = Array.from(shapes, (shape, index) => compiler.round(shape, `level[${index}]`));
  const level = rounded.map((shape, index) => RigidBody.ofLevel(compiler.collider(shape, `level[${index}]`, index)));
  const hash = [1, 2].map((seed) => finishHash(hashStored(seed, rounded)).toString(16).padStart(8, '0')).join('');
  const pull = Object.values(dimension.fromVec3(gravity) as object).join(' ');
  const version = `Rapier ${engine.version}, gravity ${pull}, ${iterations} iterations, level ${hash}`;
  return { ...backend, gravity, iterations, level, levelTree: new BoundsTree(level), version };
}
