// The picture of a game with physics: the outline of every shape, from the side in 2D and from above at a slant in 3D.
import type { ReadWorld } from '../../../shared/ecs/types/world.ts';
import type { PluginDefinition } from '../../../shared/game/types.ts';
import type { Size } from '../../devtools/dom.ts';

const MARGIN_PX = 32;
/** How far the 3D view is turned about the upright axis, and how far it looks down. */
const [TURN, TILT] = [0.35, 0.75];

export function drawOutlines({ dimensions, of }: NonNullable<PluginDefinition['outlines']>) {
  const project = (ends: Float32Array, end: number): [number, number] => {
    const [x, y, z] = ends.subarray(end * dimensions, (end + 1) * dimensions);
    if (dimensions === 2) return [x, -y];
    const depth = x * Math.sin(TURN) + z * Math.cos(TURN);
    return [x * Math.cos(TURN) - z * Math.sin(TURN), depth * Math.sin(TILT) - y * Math.cos(TILT)];
  };
  // It only grows, so that the picture holds still.
  let [left, right, top, bottom] = [Infinity, -Infinity, Infinity, -Infinity];

  return (context: CanvasRenderingContext2D, world: ReadWorld, { width, height }: Size): void => {
    const { vertices, colors } = of(world);
    const points = Array.from({ length: vertices.length / dimensions }, (_, end) => project(vertices, end));
    for (const [x, y] of points)
      [left, right, top, bottom] = [Math.min(left, x), Math.max(right, x), Math.min(top, y), Math.max(bottom, y)];
    const scale = Math.min(
      (width - 2 * MARGIN_PX) / (right - left || 1),
      (height - 2 * MARGIN_PX) / (bottom - top || 1),
    );
    const onScreen = ([x, y]: [number, number]) =>
      [width / 2 + (x - (left + right) / 2) * scale, height / 2 + (y - (top + bottom) / 2) * scale] as const;

    const paths = new Map<string, Path2D>();
    for (let end = 0; end < points.length; end += 2) {
      const colour = `rgb(${colors.subarray(3 * end, 3 * end + 3).map((part) => Math.round(part * 255))})`;
      const path = paths.get(colour) ?? new Path2D();
      paths.set(colour, path);
      path.moveTo(...onScreen(points[end]));
      path.lineTo(...onScreen(points[end + 1]));
    }
    for (const [colour, path] of paths) {
      context.strokeStyle = colour;
      context.stroke(path);
    }
  };
}
