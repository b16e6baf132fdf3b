// Draws any world of this game: a client's view on the page, or a recording in the replay viewer.
import { type ReadWorld, With } from 'retick';
import {
  type Context,
  circle,
  colour,
  fill,
  fit,
  glow,
  label,
  neon,
  type Point,
  ray,
  type Size,
  stroke,
  through,
} from '../common/paint.ts';
import {
  Bot,
  MALLET_RADIUS,
  Mallet,
  Position,
  PUCK_RADIUS,
  Puck,
  Score,
  sideOf,
  TABLE,
  teamOf,
  WINNING_SCORE,
} from './state.ts';

export const TEAMS = [
  { name: 'Blue', hue: 195 },
  { name: 'Red', hue: 345 },
];
export const PUCK_HUE = 48;
const BOARDS_HUE = 228;
const { halfLength, halfWidth, cornerRadius, halfGoal } = TABLE;

export const cameraFor = (size: Size) => fit(size, halfLength + 2, halfWidth + 3);

export function draw(context: Context, world: ReadWorld, size: Size): void {
  context.fillStyle = '#05070f';
  context.fillRect(0, 0, size.width, size.height);
  through(context, size, cameraFor(size), () => {
    drawTable(context);
    const { left, right } = world.resource(Score);
    for (const [team, goals] of [left, right].entries()) drawScore(context, team, goals);
    world.each(Position, With(Puck), (position) => {
      glow(context, position, 2, PUCK_HUE, 0.4);
      disc(context, position, PUCK_RADIUS, PUCK_HUE, 55);
    });
    world.each(Position, Mallet, (position, { seat, name }, mallet) => {
      const { hue } = TEAMS[teamOf(seat)];
      const isBot = world.has(mallet, Bot);
      glow(context, position, 2.4, hue, isBot ? 0.15 : 0.4);
      disc(context, position, MALLET_RADIUS, hue, 14);
      disc(context, position, 0.36, hue, isBot ? 22 : 75);
      label(context, name, { x: position.x, y: position.y - 1.25 }, 0.36, colour(hue, 84, isBot ? 0.5 : 1));
    });
  });
}

function disc(context: Context, at: Point, radius: number, hue: number, lightness: number): void {
  circle(context, at, radius - 0.04);
  fill(context, colour(hue, lightness));
  neon(context, hue, 0.08);
}

function drawTable(context: Context): void {
  const outline = () => {
    context.beginPath();
    context.roundRect(-halfLength, -halfWidth, 2 * halfLength, 2 * halfWidth, cornerRadius);
  };
  outline();
  fill(context, '#0b1026');
  context.save();
  context.clip();
  context.fillStyle = '#1f2955';
  for (let x = 0.5 - halfLength; x < halfLength; x++) {
    for (let y = 0.5 - halfWidth; y < halfWidth; y++) context.fillRect(x - 0.03, y - 0.03, 0.06, 0.06);
  }
  ray(context, { x: 0, y: -halfWidth }, Math.PI / 2, 2 * halfWidth);
  stroke(context, '#27336b', 0.08);
  circle(context, { x: 0, y: 0 }, 2.2);
  stroke(context, '#27336b', 0.08);
  for (const [team, { hue }] of TEAMS.entries()) {
    const goal = { x: sideOf(team) * halfLength, y: 0 };
    glow(context, goal, 7, hue, 0.22);
    circle(context, goal, halfGoal + 1);
    stroke(context, colour(hue, 60, 0.35), 0.08);
  }
  context.restore();
  outline();
  neon(context, BOARDS_HUE, 0.12);

  for (const [team, { hue }] of TEAMS.entries()) {
    const mouth = sideOf(team) * (halfLength - 0.06);
    const back = sideOf(team) * (halfLength + 1.4);
    context.beginPath();
    context.moveTo(mouth, -halfGoal);
    context.arcTo(back, -halfGoal, back, 0, 0.5);
    context.arcTo(back, halfGoal, mouth, halfGoal, 0.5);
    context.lineTo(mouth, halfGoal);
    fill(context, colour(hue, 9));
    neon(context, hue, 0.12);
  }
}

function drawScore(context: Context, team: number, goals: number): void {
  const { hue } = TEAMS[team];
  const y = -halfWidth - 1.5;
  label(context, String(goals), { x: sideOf(team) * 1.2, y }, 1.7, colour(hue, 72));
  for (let goal = 0; goal < WINNING_SCORE; goal++) {
    circle(context, { x: sideOf(team) * (2.7 + goal * 0.65), y }, 0.17);
    fill(context, colour(hue, 65, goal < goals ? 1 : 0.18));
  }
}
