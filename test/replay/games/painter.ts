import type { ReadWorld } from 'retick';
import { Position } from './rules.ts';

/** Fills the picture with one colour, whose red is the tick and whose green is the number of things. */
export function draw(context: CanvasRenderingContext2D, world: ReadWorld, size: { width: number; height: number }) {
  context.fillStyle = `rgb(${world.tick} ${world.query(Position).count()} 0)`;
  context.fillRect(0, 0, size.width, size.height);
}
