// All that stands still: the pitch, the walls, the goals, and the stands around them.
import * as THREE from 'three';
import { FIELD, GOAL, isMouth, RIBS, ROWS, wallTriangles } from '../arena.ts';
import { TEAMS } from '../draw.ts';
import { sideOf } from '../state.ts';

const [BLUE, ORANGE] = TEAMS.map(({ colour }) => new THREE.Color(colour));
const tintAt = (x: number) => BLUE.clone().lerp(ORANGE, THREE.MathUtils.smoothstep(x, -6, 6));

/** A texture that is painted once. */
export function painted(width: number, height: number, paint: (context: CanvasRenderingContext2D) => void) {
  const canvas = Object.assign(document.createElement('canvas'), { width, height });
  paint(canvas.getContext('2d') as CanvasRenderingContext2D);
  return Object.assign(new THREE.CanvasTexture(canvas), { colorSpace: THREE.SRGBColorSpace, anisotropy: 4 });
}

export const GLOW = painted(64, 64, (context) => {
  const fade = context.createRadialGradient(32, 32, 0, 32, 32, 32);
  for (const [at, alpha] of [
    [0, 1],
    [0.35, 0.55],
    [1, 0],
  ])
    fade.addColorStop(at, `rgb(255 255 255 / ${alpha})`);
  context.fillStyle = fade;
  context.fillRect(0, 0, 64, 64);
});

/** For what gives off light. */
export const SHINING = { transparent: true, blending: THREE.AdditiveBlending, depthWrite: false } as const;

function pitch(): THREE.Mesh {
  const [length, width, pixels] = [2 * (FIELD.halfLength + GOAL.depth), 2 * FIELD.halfWidth, 20];
  const map = painted(length * pixels, width * pixels, (context) => {
    context.scale(pixels, pixels);
    context.translate(length / 2, width / 2);
    for (let stripe = -10; stripe < 10; stripe++) {
      context.fillStyle = stripe % 2 === 0 ? '#1f7a45' : '#196a3c';
      context.fillRect(stripe * 5.5, -width / 2, 5.5, width);
    }
    for (let blade = 0; blade < 30_000; blade++) {
      context.fillStyle = blade % 2 === 0 ? '#ffffff0d' : '#00000014';
      context.fillRect((Math.random() - 0.5) * length, (Math.random() - 0.5) * width, 0.25, 0.12);
    }
    context.lineWidth = 0.3;
    for (const [team, { colour }] of TEAMS.entries()) {
      const side = sideOf(team);
      const wash = context.createLinearGradient(side * 16, 0, side * FIELD.halfLength, 0);
      wash.addColorStop(0, `${colour}00`);
      wash.addColorStop(1, `${colour}77`);
      Object.assign(context, { fillStyle: wash, strokeStyle: '#ffffffcc' });
      context.fillRect(0, -width / 2, (side * length) / 2, width);
      context.strokeRect(side * FIELD.halfLength, -14, -side * 13, 28);
      context.strokeRect(side * FIELD.halfLength, -GOAL.halfWidth, -side * 6, 2 * GOAL.halfWidth);
    }
    context.stroke(new Path2D(`M0 ${-width / 2} V${width / 2} M9 0 A9 9 0 1 0 -9 0 A9 9 0 1 0 9 0`));
  });
  return new THREE.Mesh(
    new THREE.PlaneGeometry(length, width).rotateX(-Math.PI / 2),
    new THREE.MeshLambertMaterial({ map }),
  );
}

function tinted(points: readonly THREE.Vector3Like[], brightness: (point: THREE.Vector3Like) => number) {
  const geometry = new THREE.BufferGeometry().setFromPoints(points.map(({ x, y, z }) => new THREE.Vector3(x, y, z)));
  const colours = points.flatMap((point) => tintAt(point.x).multiplyScalar(brightness(point)).toArray());
  return geometry.setAttribute('color', new THREE.Float32BufferAttribute(colours, 3));
}

/** Only their inner faces are drawn, so a camera outside the arena sees in. */
function walls(): THREE.Object3D[] {
  const points = RIBS.flat();
  const ramp = tinted(points, ({ y }) => 0.04 + y * 0.03).setIndex(wallTriangles(0, ROWS.rampTop));
  const glass = tinted(points, ({ y }) => 0.07 * Math.max(0, 1 - y / 17)).setIndex(
    wallTriangles(ROWS.rampTop, ROWS.count - 1),
  );
  const along = (rib: number, row: number, share: number) =>
    new THREE.Vector3().copy(RIBS[rib][row]).lerp(RIBS[(rib + 1) % RIBS.length][row], share);

  const [grid, strips]: THREE.Vector3[][] = [[], []];
  for (let rib = 0; rib < RIBS.length; rib++) {
    const panels = Math.ceil(along(rib, ROWS.crossbar, 0).distanceTo(along(rib, ROWS.crossbar, 1)) / 5);
    for (let panel = 0; panel < panels; panel++) {
      const [from, to] = [panel / panels, (panel + 1) / panels];
      for (let row = isMouth(rib) ? ROWS.crossbar : 0; row < ROWS.count - 1; row++) {
        grid.push(along(rib, row, from), along(rib, row + 1, from), along(rib, row + 1, from), along(rib, row + 1, to));
        if (row !== 0 && row !== ROWS.rampTop) continue;
        const share = row === 0 ? 0.25 : 0.15;
        const [a, b] = [from, to].map((at) => along(rib, row, at));
        const [c, d] = [from, to].map((at) => along(rib, row, at).lerp(along(rib, row + 1, at), share));
        strips.push(a, b, c, c, b, d);
      }
    }
  }
  const onTop = { polygonOffset: true, polygonOffsetFactor: -2, polygonOffsetUnits: -2 };
  return [
    new THREE.Mesh(ramp, new THREE.MeshBasicMaterial({ vertexColors: true })),
    new THREE.Mesh(glass, new THREE.MeshBasicMaterial({ vertexColors: true, ...SHINING })),
    new THREE.LineSegments(
      tinted(grid, ({ y }) => 0.3 - y * 0.012),
      new THREE.LineBasicMaterial({ vertexColors: true, ...SHINING }),
    ),
    new THREE.Mesh(
      tinted(strips, () => 1.5),
      new THREE.MeshBasicMaterial({ vertexColors: true, ...onTop }),
    ),
  ];
}

function goal(team: number): THREE.Group {
  const { halfWidth, height, depth } = GOAL;
  const { colour } = TEAMS[team];
  const map = painted(512, 256, (context) => {
    Object.assign(context, { fillStyle: '#060a18', strokeStyle: colour, lineWidth: 2 });
    context.fillRect(0, 0, 512, 256);
    context.globalAlpha = 0.3;
    context.fillStyle = colour;
    context.fillRect(0, 0, 512, 256);
    context.globalAlpha = 0.9;
    for (let cell = 0; cell < 128; cell++) context.strokeRect((cell % 16) * 32, (cell >> 4) * 32, 32, 32);
  });
  const net = new THREE.MeshBasicMaterial({ map, side: THREE.BackSide });
  const open = new THREE.MeshBasicMaterial({ visible: false });
  const inside = new THREE.Mesh(new THREE.BoxGeometry(depth, height, 2 * halfWidth), [net, open, net, open, net, net]);
  inside.position.set(depth / 2, height / 2, 0);
  const light = new THREE.MeshBasicMaterial({ color: new THREE.Color(colour).lerp(new THREE.Color('#fff'), 0.3) });
  const bar = (sizeY: number, sizeZ: number, y: number, z: number) =>
    new THREE.Mesh(new THREE.BoxGeometry(0.5, sizeY, sizeZ).translate(0.1, y, z), light);
  const posts = [-1, 1].map((sign) => bar(height, 0.5, height / 2, sign * (halfWidth + 0.2)));
  const group = new THREE.Group().add(inside, bar(0.5, 2 * halfWidth + 0.9, height + 0.2, 0), ...posts);
  group.position.x = sideOf(team) * FIELD.halfLength;
  group.rotation.y = team === 0 ? Math.PI : 0;
  return group;
}

/** A point on an oval around the arena, `out` metres beyond the first row of seats. */
function inStands(angle: number, out: number, y: number): THREE.Vector3 {
  const squared = (part: number) => Math.sign(part) * Math.abs(part) ** 0.55;
  return new THREE.Vector3(squared(Math.cos(angle)) * (60 + out), y, squared(Math.sin(angle)) * (42 + out));
}

function stands(): THREE.Object3D[] {
  const band = (low: [number, number], high: [number, number], brightness: number) => {
    const points = Array.from({ length: 96 }, (_, step) => {
      const [from, to] = [step, step + 1].map((at) => (at / 48) * Math.PI);
      const [a, b, c, d] = [
        inStands(from, ...low),
        inStands(to, ...low),
        inStands(from, ...high),
        inStands(to, ...high),
      ];
      return [a, b, c, c, b, d];
    });
    return new THREE.Mesh(
      tinted(points.flat(), () => brightness),
      new THREE.MeshBasicMaterial({ vertexColors: true }),
    );
  };
  const seats = Array.from({ length: 12_000 }, () => {
    const row = Math.floor(Math.random() * 24);
    return inStands(Math.random() * 2 * Math.PI, row * 1.2, 5 + row * 0.95);
  });
  const crowd = new THREE.Points(
    tinted(seats, () => (Math.random() < 0.015 ? 2 : 0.02 + Math.random() * 0.12)),
    new THREE.PointsMaterial({ size: 1.5, map: GLOW, vertexColors: true, ...SHINING }),
  );
  const lamps = Array.from({ length: 12 }, (_, at) =>
    [-2, -1, 0, 1, 2].map((lamp) => inStands(((at + 0.5) / 6) * Math.PI + lamp * 0.018, 28, 36)),
  );
  const floodlights = new THREE.Points(
    new THREE.BufferGeometry().setFromPoints(lamps.flat()),
    new THREE.PointsMaterial({ size: 12, map: GLOW, color: '#dce8ff', ...SHINING }),
  );
  const bands = [band([0, 0], [0, 4], 0.03), band([0, 4], [30, 27], 0.015), band([30, 28], [30, 29], 1)];
  return [...bands, crowd, floodlights];
}

export function createStadium(): THREE.Scene {
  const scene = new THREE.Scene();
  scene.background = new THREE.Color('#070b1f');
  const sun = new THREE.DirectionalLight('#ffffff', 2);
  sun.position.set(0.3, 1, 0.5);
  const lights = [sun, new THREE.HemisphereLight('#cfe0ff', '#2c5a3c', 1.5)];
  return scene.add(...lights, pitch(), ...walls(), goal(0), goal(1), ...stands());
}
