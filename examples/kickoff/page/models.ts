// What a car, the ball and a boost pad look like.
import * as THREE from 'three';
import { BALL_RADIUS } from '../arena.ts';
import { RIDE_HEIGHT, WHEELS } from '../driving.ts';
import { GLOW, painted, SHINING } from './stadium.ts';

const WHEEL_RADIUS = 0.47;

const solid = (color: THREE.ColorRepresentation, shininess = 70) =>
  new THREE.MeshPhongMaterial({ color, shininess, specular: '#666' });
const lit = (color: THREE.ColorRepresentation) => new THREE.MeshBasicMaterial({ color });
const block = (size: number[], [x, y, z]: number[], material: THREE.Material) =>
  new THREE.Mesh(new THREE.BoxGeometry(...size).translate(x, y, z), material);

/** An outline from the side, made as wide as a car. */
function extruded(outline: number[][], depth: number, material: THREE.Material) {
  const shape = new THREE.Shape(outline.map(([x, y]) => new THREE.Vector2(x, y)));
  const options = { depth, bevelSize: 0.1, bevelThickness: 0.12, bevelSegments: 3 };
  return new THREE.Mesh(new THREE.ExtrudeGeometry(shape, options).translate(0, 0, -depth / 2), material);
}

/** Each model makes its own geometries and materials, so all of them can go with it. */
export function dispose(model: THREE.Object3D): void {
  model.removeFromParent().traverse((part) => {
    if (part instanceof THREE.Mesh || part instanceof THREE.Line) part.geometry.dispose();
    if (part instanceof THREE.Sprite) part.material.map?.dispose();
    if (part instanceof THREE.Mesh || part instanceof THREE.Line || part instanceof THREE.Sprite)
      part.material.dispose();
  });
}

/** A dark patch on the floor, which shows what is above it. */
export function createShadow(size: number): THREE.Mesh {
  const material = new THREE.MeshBasicMaterial({ map: GLOW, color: '#000', transparent: true, depthWrite: false });
  return new THREE.Mesh(new THREE.PlaneGeometry(size, size).rotateX(-Math.PI / 2), material);
}

export class CarModel extends THREE.Group {
  readonly tag: THREE.Sprite;
  private readonly wheels: THREE.Group[];
  private readonly flame: THREE.Mesh;

  constructor(colour: string, name: string) {
    super();
    const [paint, dark] = [solid(colour), solid('#10141f', 20)];
    this.add(
      extruded(
        [
          [1.75, -0.25],
          [1.75, -0.02],
          [0.7, 0.22],
          [-1.6, 0.32],
          [-1.65, -0.25],
        ],
        1.55,
        paint,
      ),
      extruded(
        [
          [0.75, 0.2],
          [0.1, 0.62],
          [-0.75, 0.64],
          [-1.3, 0.3],
        ],
        1.05,
        solid('#0a1426', 120),
      ),
      block([0.8, 0.05, 1.1], [-0.33, 0.74, 0], paint),
      block([0.8, 0.05, 0.25], [-0.33, 0.75, 0], solid('#fff')),
      block([0.45, 0.07, 2.2], [-1.65, 0.85, 0], paint),
      block([0.3, 0.3, 0.5], [-1.72, -0.05, 0], dark),
    );
    for (const side of [-1, 1]) {
      this.add(
        block([0.15, 0.45, 0.08], [-1.55, 0.6, side * 0.6], dark),
        block([0.08, 0.12, 0.4], [1.84, -0.08, side * 0.52], lit('#fff7d6')),
        block([0.08, 0.13, 0.45], [-1.73, 0.18, side * 0.55], lit('#ff2840')),
      );
    }
    this.wheels = WHEELS.map(({ x, z }) => {
      const disc = (radius: number, width: number, sides: number, material: THREE.Material) =>
        new THREE.Mesh(new THREE.CylinderGeometry(radius, radius, width, sides).rotateX(Math.PI / 2), material);
      const wheel = new THREE.Group().add(disc(WHEEL_RADIUS, 0.42, 18, dark), disc(0.3, 0.45, 5, solid('#d5dcec')));
      wheel.position.set(x, WHEEL_RADIUS - RIDE_HEIGHT, z);
      return wheel;
    });
    this.flame = new THREE.Mesh(
      new THREE.ConeGeometry(0.3, 2, 10).translate(0, 1, 0).rotateZ(Math.PI / 2),
      new THREE.MeshBasicMaterial({ color: '#ffc457', ...SHINING }),
    );
    this.flame.position.set(-1.85, -0.05, 0);

    const map = painted(320, 48, (context) => {
      Object.assign(context, {
        font: '700 30px system-ui, sans-serif',
        textAlign: 'center',
        fillStyle: colour,
        lineWidth: 6,
      });
      context.strokeText(name, 160, 34, 310);
      context.fillText(name, 160, 34, 310);
    });
    this.tag = new THREE.Sprite(new THREE.SpriteMaterial({ map, sizeAttenuation: false, depthWrite: false }));
    this.tag.scale.set(0.3, 0.045, 1);
    this.tag.center.y = -0.3;
    this.tag.position.y = 1;
    this.add(...this.wheels, this.flame, this.tag);
  }

  /** `distance` is how far it has rolled since the last frame. */
  animate(distance: number, steering: number, isBoosting: boolean): void {
    for (const { position, rotation } of this.wheels) {
      rotation.y = position.x > 0 ? -steering * 0.45 : 0;
      rotation.z -= distance / WHEEL_RADIUS;
    }
    this.flame.visible = isBoosting;
    this.flame.scale.x = 0.7 + Math.random() * 0.6;
  }
}

/** The faces that are near the twelve corners of an icosahedron are dark, as on a football. */
export function createBall(): THREE.Mesh {
  const geometry = new THREE.IcosahedronGeometry(BALL_RADIUS, 5);
  const corners = new THREE.IcosahedronGeometry(1).attributes.position;
  const { position } = geometry.attributes;
  const colours: number[] = [];
  for (let first = 0; first < position.count; first += 3) {
    const middle = new THREE.Vector3();
    for (const at of [0, 1, 2]) middle.add(new THREE.Vector3().fromBufferAttribute(position, first + at));
    const angleTo = (_: unknown, at: number) => middle.angleTo(new THREE.Vector3().fromBufferAttribute(corners, at));
    const shade =
      Math.min(...Array.from({ length: corners.count }, angleTo)) < 0.31 ? [0.02, 0.03, 0.07] : [0.9, 0.92, 1];
    colours.push(...shade, ...shade, ...shade);
  }
  geometry.setAttribute('color', new THREE.Float32BufferAttribute(colours, 3));
  return new THREE.Mesh(
    geometry,
    new THREE.MeshPhongMaterial({ vertexColors: true, shininess: 60, emissive: '#343a4a' }),
  );
}

/** It lies on the floor under the ball. */
export const createMarker = () =>
  new THREE.Mesh(
    new THREE.RingGeometry(BALL_RADIUS, BALL_RADIUS + 0.18, 40).rotateX(-Math.PI / 2),
    new THREE.MeshBasicMaterial({ color: '#aaa', ...SHINING }),
  );

export class PadModel extends THREE.Group {
  readonly orb = new THREE.Mesh(new THREE.OctahedronGeometry(0.7), lit('#ffd84d'));

  constructor() {
    super();
    const halo = new THREE.Sprite(new THREE.SpriteMaterial({ map: GLOW, color: '#ff9a1f', ...SHINING }));
    halo.scale.setScalar(2.8);
    this.orb.add(halo).position.y = 0.9;
    const ring = new THREE.RingGeometry(1.4, 1.8, 6).rotateX(-Math.PI / 2).translate(0, -0.45, 0);
    this.add(this.orb, new THREE.Mesh(ring, lit('#d9a520')));
  }
}

/** Where the server has something. */
export function createGhost(isBall: boolean): THREE.LineSegments {
  const shape = isBall ? new THREE.IcosahedronGeometry(BALL_RADIUS) : new THREE.BoxGeometry(3.6, 1.2, 2.2);
  const material = new THREE.LineBasicMaterial({ color: '#fff', transparent: true, opacity: 0.22 });
  return new THREE.LineSegments(new THREE.EdgesGeometry(shape), material);
}
