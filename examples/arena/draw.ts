// Draws any world of this game: a client's view on the page, or a recording in the replay viewer.
import type { Entity, ReadWorld } from 'retick';
import {
  type Camera,
  type Context,
  circle,
  colour,
  fill,
  fit,
  glow,
  label,
  neon,
  ray,
  type Size,
  stroke,
  through,
} from '../common/paint.ts';
import { HALF_HEIGHT, HALF_WIDTH, type Point, WALLS } from './map.ts';
import { Bolt, FULL_HEALTH, Heading, Pilot, Position, RepairKit, Shielded, Ship } from './state.ts';

export const REPAIR_HUE = 150;
const WALL_HUE = 228;
const MIN_NAME_PIXELS = 10;
// Half of each outline, from nose to tail. The other half is its mirror image.
const HULL = [0.95, 0, 0.1, 0.34, -0.25, 0.74, -0.66, 0.66, -0.4, 0.22, -0.52, 0];
const CANOPY = [0.48, 0, 0, 0.15, -0.2, 0];

export const hueOf = (world: ReadWorld, pilot: Entity | null) => world.get(pilot, Pilot)?.hue ?? 0;

export function draw(
  context: Context,
  world: ReadWorld,
  size: Size,
  camera: Camera = fit(size, HALF_WIDTH + 1, HALF_HEIGHT + 1),
): void {
  const nameHeight = Math.max(0.42, MIN_NAME_PIXELS / camera.scale);
  context.fillStyle = '#05070f';
  context.fillRect(0, 0, size.width, size.height);
  through(context, size, camera, () => {
    drawMap(context);
    world.each(Position, RepairKit, (position, { isReady }) => drawKit(context, position, isReady, world.tick));
    world.each(Position, Bolt, (position, { pilot, angle }) => {
      const hue = hueOf(world, pilot);
      glow(context, position, 1, hue, 0.3);
      ray(context, position, angle, -1);
      neon(context, hue, 0.1);
      ray(context, position, angle, -0.4);
      stroke(context, '#fff', 0.12);
    });
    world.each(Position, Heading, Ship, (position, { angle }, { pilot, health }, ship) => {
      if (health === 0) return;
      const hue = hueOf(world, pilot);
      drawShip(context, position, angle, hue);
      if (world.has(ship, Shielded)) {
        circle(context, position, 1.1);
        neon(context, hue, 0.05, 0.6 + 0.3 * Math.sin(world.tick / 3));
      }
      const { x, y } = position;
      label(
        context,
        world.get(pilot, Pilot)?.name ?? '',
        { x, y: y - 1.5 - nameHeight / 2 },
        nameHeight,
        colour(hue, 84),
      );
      ray(context, { x: x - 0.7, y: y - 1.33 }, 0, 1.4);
      stroke(context, '#ffffff24', 0.12);
      ray(context, { x: x - 0.7, y: y - 1.33 }, 0, (1.4 * health) / FULL_HEALTH);
      stroke(context, colour(hue), 0.12);
    });
  });
}

function drawMap(context: Context): void {
  context.beginPath();
  context.rect(-HALF_WIDTH, -HALF_HEIGHT, 2 * HALF_WIDTH, 2 * HALF_HEIGHT);
  fill(context, '#0b1026');
  neon(context, WALL_HUE, 0.12);
  // Upright rectangles are much quicker to draw than one path of all the lines.
  context.fillStyle = '#161e40';
  for (let x = 2 - HALF_WIDTH; x < HALF_WIDTH; x += 2) context.fillRect(x - 0.02, -HALF_HEIGHT, 0.04, 2 * HALF_HEIGHT);
  for (let y = 2 - HALF_HEIGHT; y < HALF_HEIGHT; y += 2) context.fillRect(-HALF_WIDTH, y - 0.02, 2 * HALF_WIDTH, 0.04);
  for (const radius of [3, 10]) {
    circle(context, { x: 0, y: 0 }, radius);
    stroke(context, '#1c2754', 0.1);
  }
  for (const { left, right, top, bottom } of WALLS) {
    const slab = (drop: number, inset: number) => {
      context.beginPath();
      context.roundRect(left + inset, top + inset + drop, right - left - 2 * inset, bottom - top - 2 * inset, 0.18);
    };
    slab(0.4, -0.1);
    fill(context, '#03050d90');
    slab(0, 0);
    neon(context, WALL_HUE, 0.11, 0.9);
    fill(context, '#1a2454');
    slab(0, 0.3);
    fill(context, '#111839');
  }
}

function drawKit(context: Context, at: Point, isReady: boolean, tick: number): void {
  circle(context, at, 0.8);
  stroke(context, colour(REPAIR_HUE, 55, isReady ? 0.7 : 0.18), 0.06);
  if (!isReady) return;
  glow(context, at, 2, REPAIR_HUE, 0.35);
  const arm = 0.34 + 0.04 * Math.sin(tick / 9);
  ray(context, { x: at.x - arm, y: at.y }, 0, 2 * arm);
  context.moveTo(at.x, at.y - arm);
  context.lineTo(at.x, at.y + arm);
  stroke(context, colour(REPAIR_HUE, 72), 0.22);
}

function drawShip(context: Context, at: Point, angle: number, hue: number): void {
  const outline = (half: number[]) => {
    context.beginPath();
    for (let index = 0; index < half.length; index += 2) context.lineTo(half[index], half[index + 1]);
    for (let index = half.length - 4; index > 0; index -= 2) context.lineTo(half[index], -half[index + 1]);
    context.closePath();
  };
  glow(context, at, 2.6, hue, 0.3);
  context.save();
  context.translate(at.x, at.y);
  context.rotate(angle);
  outline(HULL);
  fill(context, colour(hue, 17));
  neon(context, hue, 0.075);
  outline(CANOPY);
  fill(context, colour(hue, 90));
  context.restore();
}
