import type { ListSpec, Stored } from '../../schema/spec.ts';
import { hashStored, toPlain, toStored } from '../../schema/stored.ts';
import { shapeField } from '../components.ts';
import type { Dimension } from '../dimension.ts';
import type { Engine } from '../engine/engine.ts';
import type { MassProperties } from '../engine/types.ts';
import { Bounds } from '../geometry/bounds.ts';
import { type Collider, placeBounds, toCollider } from '../geometry/collider.ts';
import { ORIGIN, ZERO } from '../geometry/pose.ts';
import type { Shape } from '../types.ts';

/** The shapes of one body, checked, with all that follows from them. */
export class Compound {
  readonly colliders: readonly Collider[];
  /** Those that are no sensors. */
  readonly solids: readonly Collider[];
  readonly checksum: number;
  /** Relative to the body. */
  readonly bounds = new Bounds();
  /** How far it reaches from the body's origin, at most. */
  readonly radius: number;
  /** Whether it is one ball about the body's origin, and so the same however it is turned. */
  readonly isRound: boolean;
  private mass: MassProperties | undefined = undefined;

  constructor(colliders: readonly Collider[], checksum: number) {
    this.colliders = colliders;
    this.solids = colliders.filter(({ isSensor }) => !isSensor);
    this.checksum = checksum;
    for (const collider of colliders) this.bounds.include(placeBounds(new Bounds(), collider, collider.pose));
    this.radius = this.bounds.radius;
    this.isRound = colliders.length === 1 && colliders[0].geometry.kind === 'ball' && colliders[0].pose === ORIGIN;
  }

  /** By the densities of its shapes. With no solid shape it has a mass of 1, and nothing can turn it. */
  massProperties(engine: Engine): MassProperties {
    this.mass ??= this.solids.length > 0 ? engine.massOf(this.solids) : { mass: 1, frame: ORIGIN, inertia: ZERO };
    return this.mass;
  }
}

/** Turns shapes into colliders. A list of shapes is an immutable value, so each is checked only once. */
export class ShapeCompiler {
  private readonly dimension: Dimension;
  private readonly engine: Engine;
  private readonly spec: ListSpec['item'];
  private readonly compounds = new WeakMap<object, Compound>();
  private readonly probes = new WeakMap<object, Collider>();

  constructor(dimension: Dimension, engine: Engine) {
    this.dimension = dimension;
    this.engine = engine;
    this.spec = shapeField(dimension).spec;
  }

  /** `shapes` is the list as a table holds it. */
  compound(shapes: Stored, path: () => string): Compound {
    let compound = this.compounds.get(shapes as object);
    if (!compound) {
      const items = (shapes as { slice(): Stored[] }).slice();
      const colliders = items.map((item, index) => this.collider(item, `${path()}[${index}]`, index));
      compound = new Compound(colliders, hashStored(0, shapes));
      this.compounds.set(shapes as object, compound);
    }
    return compound;
  }

  /** The shape of a cast or an overlap test. */
  probe(shape: Shape<unknown, unknown>, path: string): Collider {
    let collider = this.probes.get(shape);
    if (!collider) {
      collider = this.collider(this.round(shape, path), path, 0);
      if (collider.geometry.kind === 'mesh')
        throw new TypeError(`${path} cannot be a ${shape.kind}. Use a ball, a box, a capsule or a hull.`);
      if (Object.isFrozen(shape)) this.probes.set(shape, collider);
    }
    return collider;
  }

  /** A shape as a component would hold it. */
  round(shape: Shape<unknown, unknown>, path: string): Stored {
    return toStored(this.spec, shape, path);
  }

  collider(stored: Stored, path: string, index: number): Collider {
    const collider = toCollider(this.dimension, path, toPlain(this.spec, stored) as Shape<unknown, unknown>, index);
    if (collider.geometry.kind === 'hull' && !this.engine.accepts(collider.geometry))
      throw new RangeError(`${path}.points enclose too little to make a hull of.`);
    return collider;
  }
}
