// The arena from above: the page's map, and the replay viewer's picture.
import { quat, type ReadWorld, type Ref, With } from 'retick';
import { Transform } from 'retick/physics3d';
import type { Context, Size } from '../common/paint.ts';
import { BALL_RADIUS, FIELD, GOAL } from './arena.ts';
import { Ball, Driver, Match, Pad, sideOf, teamOf } from './state.ts';

export const TEAMS = [
  { name: 'Blue', colour: '#38a6ff' },
  { name: 'Orange', colour: '#ff8a2b' },
];

export function clockText({ clock, blue, orange }: Ref<typeof Match>): string {
  const seconds = Math.ceil(clock.remainingTicks / 60);
  return seconds === 0 && blue === orange
    ? 'Next goal'
    : `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
}

/** `own` is ringed. Returns the pixels in a metre. */
export function drawMap(context: Context, world: ReadWorld, { width, height }: Size, own?: number): number {
  const { halfLength, halfWidth, cornerRadius } = FIELD;
  const scale = Math.min(width / (2 * (halfLength + GOAL.depth) + 4), height / (2 * halfWidth + 4));
  // On a small map, things are drawn larger than they are.
  const zoom = Math.max(1, 3 / scale);
  const disc = (x: number, z: number, radius: number, colour: string) => {
    context.fillStyle = colour;
    context.beginPath();
    context.arc(x, z, radius, 0, 2 * Math.PI);
    context.fill();
  };
  context.save();
  context.translate(width / 2, height / 2);
  context.scale(scale, scale);
  Object.assign(context, { fillStyle: '#0d3326cc', strokeStyle: '#ffffff66', lineWidth: 1 / scale });
  context.beginPath();
  context.roundRect(-halfLength, -halfWidth, 2 * halfLength, 2 * halfWidth, cornerRadius);
  context.fill();
  context.moveTo(0, -halfWidth);
  context.lineTo(0, halfWidth);
  context.stroke();
  for (const [team, { colour }] of TEAMS.entries()) {
    context.fillStyle = `${colour}88`;
    context.fillRect(sideOf(team) * halfLength, -GOAL.halfWidth, sideOf(team) * GOAL.depth, 2 * GOAL.halfWidth);
  }
  world.each(Pad, Transform, ({ refill }, { position }) =>
    disc(position.x, position.z, 1, refill.isRunning ? '#fff2' : '#ffd84d'),
  );
  world.each(Driver, Transform, ({ seat }, { position, rotation }, entity) => {
    const forward = quat.rotate(rotation, { x: 1, y: 0, z: 0 });
    context.save();
    context.translate(position.x, position.z);
    context.rotate(Math.atan2(forward.z, forward.x));
    context.scale(zoom, zoom);
    Object.assign(context, { fillStyle: TEAMS[teamOf(seat)].colour, strokeStyle: '#fff', lineWidth: 0.4 });
    const outline = new Path2D('M2.2 0 L1 1.2 H-1.8 V-1.2 H1 Z');
    context.fill(outline);
    if (entity === own) context.stroke(outline);
    context.restore();
  });
  world.each(
    Transform,
    With(Ball),
    ({ position: { x, y, z } }) => y > 0 && disc(x, z, BALL_RADIUS * (1 + y / 30), '#fff'),
  );
  context.restore();
  return scale;
}

export function draw(context: Context, world: ReadWorld, size: Size, own?: number): void {
  const match = world.resource(Match);
  context.fillStyle = '#070b1a';
  context.fillRect(0, 0, size.width, size.height);
  const scale = drawMap(context, world, size, own);
  Object.assign(context, { fillStyle: '#fff', textAlign: 'center', font: '12px system-ui, sans-serif' });
  world.each(Driver, Transform, ({ name }, { position }) =>
    context.fillText(name, size.width / 2 + position.x * scale, size.height / 2 + (position.z - 3) * scale),
  );
  // A player's page has a scoreboard of its own.
  if (own !== undefined) return;
  context.font = '700 20px system-ui, sans-serif';
  context.fillText(`${match.blue}   ${clockText(match)}   ${match.orange}`, size.width / 2, 28);
}
