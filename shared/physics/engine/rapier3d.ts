import type * as Rapier from '@dimforge/rapier3d-deterministic-compat';
import type { Quat } from '../../math/quaternion.ts';
import type { Vec3 } from '../../math/vector.ts';
import { type Geometry, pointAt } from '../geometry/collider.ts';
import { isUnturned, ORIGIN, type Writable, ZERO } from '../geometry/pose.ts';
import * as common from './common.ts';
import { classOf, setVector, using } from './common.ts';
import type { Binding, EngineWorld, RawShape } from './types.ts';

type Raw3dShape = ReturnType<Rapier.Ball['intoRaw']>;

const [SLIDING_AXIS, TURNING_AXIS] = [0, 3];

export function bindRapier3d(rapier: typeof Rapier): Binding {
  const sample = new rapier.World(ZERO);
  const { integrationParameters, physicsPipeline, islands, broadPhase, narrowPhase, bodies, colliders } = sample;
  const { softBodies, impulseJoints, multibodyJoints, ccdSolver } = sample;
  const Pipeline = classOf(physicsPipeline.raw);
  const Islands = classOf(islands.raw);
  const BroadPhase = classOf(broadPhase.raw);
  const NarrowPhase = classOf(narrowPhase.raw);
  const Bodies = classOf(bodies.raw);
  const Colliders = classOf(colliders.raw);
  const SoftBodies = classOf(softBodies.raw);
  const Joints = classOf(impulseJoints.raw);
  const Multibodies = classOf(multibodyJoints.raw);
  const CcdSolver = classOf(ccdSolver.raw);
  const parameters = integrationParameters.raw;
  const events = new rapier.EventQueue(true).raw;

  const createVector = () => rapier.VectorOps.intoRaw(ZERO);
  const createRotation = (rotation: Quat) => rapier.RotationOps.intoRaw(rotation);
  const [zero, first, second, third] = [0, 1, 2, 3].map(createVector);
  const identity = createRotation(ORIGIN.rotation);
  const set = (raw: typeof zero, vector: Vec3) => (vector === ZERO ? zero : setVector(raw, vector, 3));

  const out = new Float32Array(4);
  const motion = { position: { ...ZERO }, rotation: { ...ORIGIN.rotation }, linear: { ...ZERO }, angular: { ...ZERO } };
  const take = <T extends Writable<Vec3>>(into: T) => {
    into.x = out[0];
    into.y = out[1];
    into.z = out[2];
    return into;
  };

  function createShape(geometry: Geometry): RawShape | undefined {
    switch (geometry.kind) {
      case 'ball':
        return new rapier.Ball(geometry.radius).intoRaw();
      case 'box':
        return new rapier.Cuboid(geometry.half.x, geometry.half.y, geometry.half.z).intoRaw();
      case 'capsule':
        return new rapier.Capsule(geometry.halfLength, geometry.radius).intoRaw();
      case 'hull':
        return new rapier.ConvexPolyhedron(geometry.points, null).intoRaw();
      case 'mesh': {
        // Or a body that slides over the mesh would catch on the edges between its triangles.
        const flags = rapier.TriMeshFlags.FIX_INTERNAL_EDGES_TWO_SIDED;
        return new rapier.TriMesh(geometry.points, geometry.indices, flags).intoRaw();
      }
    }
  }

  function hullEdges(hull: RawShape): Vec3[] {
    const data = (hull as Raw3dShape).convexMeshData();
    if (!data) return [];
    const { vertices, indices } = data;
    data.free();
    return Array.from(indices).flatMap((from, at) => {
      const to = indices[at % 3 === 2 ? at - 2 : at + 1];
      return from < to ? [pointAt(vertices, from, 3), pointAt(vertices, to, 3)] : [];
    });
  }

  function createWorld(): EngineWorld {
    const [pipeline, bodies, colliders, joints] = [new Pipeline(), new Bodies(), new Colliders(), new Joints()];
    const sets = [
      ...([new Islands(), new BroadPhase(), new NarrowPhase(), bodies, colliders] as const),
      ...([new SoftBodies(), joints, new Multibodies(), new CcdSolver()] as const),
    ] as const;
    return {
      addBody(type, { position, rotation, linear, angular }, dynamics, mass) {
        const { gravityScale, linearDamping, angularDamping, lockPosition, lockRotation, isFast } = dynamics;
        // biome-ignore format: the arguments are grouped by their meaning
        const body = bodies.createRigidBody(
          true, set(first, position), identity, gravityScale,
          mass, true, zero, set(second, linear), set(third, angular), zero, identity,
          !(lockPosition & 1), !(lockPosition & 2), !(lockPosition & 4),
          !(lockRotation & 1), !(lockRotation & 2), !(lockRotation & 4),
          linearDamping, angularDamping, common.BODY_CODES[type], false, false, 0, isFast, 0, 0, 0,
        );
        bodies.rbSetRotation(body, rotation.x, rotation.y, rotation.z, rotation.w, false);
        return body;
      },

      addForce(body, force, torque) {
        bodies.rbAddForce(body, set(first, force), false);
        bodies.rbAddTorque(body, set(first, torque), false);
      },

      addCollider(body, collider, shape, density) {
        const { position, rotation } = collider.pose;
        const turned = isUnturned(rotation) ? identity : createRotation(rotation);
        // biome-ignore format: the arguments are grouped by their meaning
        colliders.createCollider(
          true, shape as Raw3dShape, set(first, position), turned,
          density > 0 ? common.BY_DENSITY : common.NO_MASS, 0, zero, zero, identity, density,
          collider.friction, collider.restitution, common.LOWER_COUNTS, common.HIGHER_COUNTS,
          false, common.groupsOf(collider), common.ANY_GROUP, common.DYNAMIC_PAIRS, 0, common.COLLISION_EVENTS, 0, 0,
          body !== undefined, body ?? 0, bodies,
        );
        if (turned !== identity) turned.free();
      },

      addJoint(a, b, settings) {
        const { type, frameA, frameB } = settings;
        const anchors = [frameA.position, frameB.position] as const;
        const along = { x: 1, y: 0, z: 0 };
        const data =
          type === 'fixed'
            ? rapier.JointData.fixed(anchors[0], ORIGIN.rotation, anchors[1], ORIGIN.rotation)
            : rapier.JointData[type](...anchors, along);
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
        take(motion.position);
        bodies.rbRotation(body, out);
        take(motion.rotation).w = out[3];
        bodies.rbLinvel(body, out);
        take(motion.linear);
        bodies.rbAngvel(body, out);
        take(motion.angular);
        return motion;
      },

      readMass(body) {
        bodies.rbRecomputeMassPropertiesFromColliders(body, colliders);
        bodies.rbLocalCom(body, out);
        const position = take({ ...ZERO });
        bodies.rbPrincipalInertiaLocalFrame(body, out);
        const rotation = take({ ...ZERO, w: out[3] });
        bodies.rbPrincipalInertia(body, out);
        return { mass: bodies.rbMass(body), frame: { position, rotation }, inertia: take({ ...ZERO }) };
      },

      free() {
        for (const raw of [pipeline, ...sets]) raw.free();
      },
    };
  }

  const version = rapier.version();
  return { dimensions: 3, version, createVector, createRotation, createShape, hullEdges, createWorld };
}
