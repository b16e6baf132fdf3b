import type * as Rapier from '@dimforge/rapier2d-deterministic-compat';
import type { Quat } from '../../math/quaternion.ts';
import type { Vec3 } from '../../math/vector.ts';
import { PLANE } from '../dimension.ts';
import { type Geometry, pointAt } from '../geometry/collider.ts';
import { isUnturned, ORIGIN, ZERO } from '../geometry/pose.ts';
import * as common from './common.ts';
import { classOf, setVector, using } from './common.ts';
import type { Binding, EngineWorld, RawShape } from './types.ts';

type Raw2dShape = ReturnType<Rapier.Ball['intoRaw']>;

const [SLIDING_AXIS, TURNING_AXIS] = [0, 2];

export function bindRapier2d(rapier: typeof Rapier): Binding {
  const sample = new rapier.World(ZERO);
  const Pipeline = classOf(sample.physicsPipeline.raw);
  const Islands = classOf(sample.islands.raw);
  const BroadPhase = classOf(sample.broadPhase.raw);
  const NarrowPhase = classOf(sample.narrowPhase.raw);
  const Bodies = classOf(sample.bodies.raw);
  const Colliders = classOf(sample.colliders.raw);
  const Joints = classOf(sample.impulseJoints.raw);
  const Multibodies = classOf(sample.multibodyJoints.raw);
  const CcdSolver = classOf(sample.ccdSolver.raw);
  const parameters = sample.integrationParameters.raw;
  const events = new rapier.EventQueue(true).raw;

  const createVector = () => rapier.VectorOps.intoRaw(ZERO);
  const createRotation = (rotation: Quat) => rapier.RotationOps.intoRaw(PLANE.fromQuat(rotation));
  const [zero, first, second] = [0, 1, 2].map(createVector);
  const identity = createRotation(ORIGIN.rotation);
  const set = (raw: typeof zero, vector: Vec3) => (vector === ZERO ? zero : setVector(raw, vector, 2));

  const out = new Float32Array(2);
  const take = () => pointAt(out, 0, 2);

  function createShape(geometry: Geometry): RawShape | undefined {
    switch (geometry.kind) {
      case 'ball':
        return new rapier.Ball(geometry.radius).intoRaw();
      case 'box':
        return new rapier.Cuboid(geometry.half.x, geometry.half.y).intoRaw();
      case 'capsule':
        return new rapier.Capsule(geometry.halfLength, geometry.radius).intoRaw();
      case 'hull':
        return new rapier.ConvexPolygon(geometry.points, false).intoRaw();
      case 'mesh':
        return new rapier.Polyline(geometry.points, geometry.indices).intoRaw();
    }
  }

  function hullEdges(hull: RawShape): Vec3[] {
    const points = (hull as Raw2dShape).vertices() ?? [];
    const length = points.length / 2;
    return Array.from({ length }, (_, at) => [pointAt(points, at, 2), pointAt(points, (at + 1) % length, 2)]).flat();
  }

  function createWorld(): EngineWorld {
    const [pipeline, bodies, colliders, joints] = [new Pipeline(), new Bodies(), new Colliders(), new Joints()];
    const sets = [
      ...([new Islands(), new BroadPhase(), new NarrowPhase(), bodies, colliders] as const),
      ...([joints, new Multibodies(), new CcdSolver()] as const),
    ] as const;
    return {
      addBody(type, { position, rotation, linear, angular }, dynamics, mass) {
        const { gravityScale, linearDamping, angularDamping, lockPosition, lockRotation, isFast } = dynamics;
        // biome-ignore format: the arguments are grouped by their meaning
        const body = bodies.createRigidBody(
          true, set(first, position), identity, gravityScale,
          mass, true, zero, set(second, linear), angular.z, 0,
          !(lockPosition & 1), !(lockPosition & 2), !(lockRotation & 4),
          linearDamping, angularDamping, common.BODY_CODES[type], false, false, 0, isFast, 0, 0,
        );
        bodies.rbSetRotation(body, PLANE.fromQuat(rotation), false);
        return body;
      },

      addForce(body, force, torque) {
        bodies.rbAddForce(body, set(first, force), false);
        bodies.rbAddTorque(body, torque.z, false);
      },

      addCollider(body, collider, shape, density) {
        const { position, rotation } = collider.pose;
        const turned = isUnturned(rotation) ? identity : createRotation(rotation);
        // biome-ignore format: the arguments are grouped by their meaning
        colliders.createCollider(
          true, shape as Raw2dShape, set(first, position), turned,
          density > 0 ? common.BY_DENSITY : common.NO_MASS, 0, zero, 0, density,
          collider.friction, collider.restitution, common.LOWER_COUNTS, common.HIGHER_COUNTS,
          false, common.groupsOf(collider), common.ANY_GROUP, common.DYNAMIC_PAIRS, 0, common.COLLISION_EVENTS, 0, 0,
          body !== undefined, body ?? 0, bodies,
        );
        if (turned !== identity) turned.free();
      },

      addJoint(a, b, settings) {
        const { type, frameA, frameB } = settings;
        const data =
          type === 'fixed'
            ? rapier.JointData.fixed(frameA.position, 0, frameB.position, 0)
            : rapier.JointData[type](frameA.position, frameB.position, { x: 1, y: 0 });
        using(data.intoRaw(), (raw) => {
          const joint = joints.createJoint(raw, a, b, false);
          using(createRotation(frameA.rotation), (frame) => joints.jointSetFrameX1(joint, frame));
          using(createRotation(frameB.rotation), (frame) => joints.jointSetFrameX2(joint, frame));
          common.configureJoint(joints, joint, type === 'revolute' ? TURNING_AXIS : SLIDING_AXIS, settings);
        });
      },

      step(settings, onTouch) {
        const gravity = set(first, settings.gravity);
        const noHook = undefined as never;
        common.runStep(parameters, settings, () =>
          onTouch
            ? pipeline.stepWithEvents(gravity, parameters, ...sets, events, noHook, noHook, noHook)
            : pipeline.step(gravity, parameters, ...sets),
        );
        if (onTouch) common.reportTouches(events, onTouch);
      },

      readMotion(body) {
        bodies.rbTranslation(body, out);
        const position = take();
        bodies.rbLinvel(body, out);
        const rotation = PLANE.toQuat(bodies.rbRotation(body));
        return { position, rotation, linear: take(), angular: PLANE.toSpin(bodies.rbAngvel(body)) };
      },

      readMass(body) {
        bodies.rbRecomputeMassPropertiesFromColliders(body, colliders);
        bodies.rbLocalCom(body, out);
        const frame = { position: take(), rotation: ORIGIN.rotation };
        return { mass: bodies.rbMass(body), frame, inertia: PLANE.toSpin(bodies.rbPrincipalInertia(body)) };
      },

      free() {
        for (const raw of [pipeline, ...sets]) raw.free();
      },
    };
  }

  const version = rapier.version();
  return { dimensions: 2, version, createVector, createRotation, createShape, hullEdges, createWorld };
}
