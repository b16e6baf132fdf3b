// Canvas helpers. Everything is drawn in the game's own units, through a camera.
export type Context = CanvasRenderingContext2D;

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** The point at the middle of the picture, and the pixels to a unit. */
export interface Camera extends Point {
  readonly scale: number;
}

export const colour = (hue: number, lightness = 62, alpha = 1) => `hsl(${hue} 95% ${lightness}% / ${alpha})`;

/** A camera that shows all of a rectangle around the origin. */
export function fit(size: Size, halfWidth: number, halfHeight: number): Camera {
  return { x: 0, y: 0, scale: Math.min(size.width / halfWidth, size.height / halfHeight) / 2 };
}

export function through(context: Context, size: Size, { x, y, scale }: Camera, paint: () => void): void {
  context.save();
  context.translate(size.width / 2 - x * scale, size.height / 2 - y * scale);
  context.scale(scale, scale);
  context.lineCap = 'round';
  context.lineJoin = 'round';
  paint();
  context.restore();
}

export function circle(context: Context, { x, y }: Point, radius: number): void {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
}

export function ray(context: Context, { x, y }: Point, angle: number, length: number): void {
  context.beginPath();
  context.moveTo(x, y);
  context.lineTo(x + Math.cos(angle) * length, y + Math.sin(angle) * length);
}

export function fill(context: Context, style: string | CanvasGradient): void {
  context.fillStyle = style;
  context.fill();
}

export function stroke(context: Context, style: string, width: number): void {
  context.strokeStyle = style;
  context.lineWidth = width;
  context.stroke();
}

/** Strokes the path as a glowing tube. Three strokes cost far less than one shadowBlur. */
export function neon(context: Context, hue: number, width: number, alpha = 1): void {
  stroke(context, colour(hue, 58, 0.09 * alpha), width * 5);
  stroke(context, colour(hue, 58, 0.25 * alpha), width * 2.4);
  stroke(context, colour(hue, 72, alpha), width);
}

export function glow(context: Context, at: Point, radius: number, hue: number, alpha: number): void {
  const light = context.createRadialGradient(at.x, at.y, 0, at.x, at.y, radius);
  light.addColorStop(0, colour(hue, 60, alpha));
  light.addColorStop(0.45, colour(hue, 55, alpha * 0.3));
  light.addColorStop(1, colour(hue, 55, 0));
  circle(context, at, radius);
  fill(context, light);
}

/** Browsers lay out tiny fonts badly, so text is set at a common size and scaled. */
export function label(context: Context, text: string, { x, y }: Point, height: number, style: string): void {
  context.save();
  context.translate(x, y);
  context.scale(height / 16, height / 16);
  context.font = '600 16px Inter, system-ui, sans-serif';
  context.textAlign = 'center';
  context.textBaseline = 'middle';
  context.fillStyle = style;
  context.fillText(text, 0, 0);
  context.restore();
}

/** Marks where the server last had something. */
export function ghost(context: Context, at: Point, radius: number): void {
  context.setLineDash([radius * 0.22, radius * 0.3]);
  circle(context, at, radius);
  stroke(context, '#ffffffa0', 0.05);
  context.setLineDash([]);
}
