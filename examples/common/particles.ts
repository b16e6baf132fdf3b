// Sparks and flashes. They belong to the page alone: nothing here is predicted, sent or rolled back.
import { type Context, circle, colour, glow, neon, type Point, ray, stroke } from './paint.ts';

const MAX_PARTICLES = 1000;
/** A longer step from one frame to the next is a jump, and leaves no wake. */
const MAX_WAKE_STEP = 3;

/** Draws a particle, given how much of its life has gone, from 0 to 1. */
type Painter = (context: Context, age: number) => void;

export class Particles {
  private live: { paint: Painter; bornMs: number; lifeMs: number }[] = [];
  /** Where each thing that leaves a wake is in this frame, and was in the last. */
  private places = new Map<number, Point>();
  private lastPlaces = new Map<number, Point>();

  add(lifeMs: number, paint: Painter): void {
    if (this.live.length < MAX_PARTICLES) this.live.push({ paint, lifeMs, bornMs: performance.now() });
  }

  sparks(at: Point, hue: number, count: number, reach: number): void {
    for (let made = 0; made < count; made++) {
      const angle = Math.random() * 2 * Math.PI;
      const range = reach * (0.3 + Math.random());
      this.add(250 + range * 130, (context, age) => {
        const gone = range * easeOut(age);
        const tip = { x: at.x + Math.cos(angle) * gone, y: at.y + Math.sin(angle) * gone };
        ray(context, tip, angle, -Math.min(gone, range * 0.3 * (1 - age)));
        stroke(context, colour(hue, 74 - 20 * age, 1 - age * age), 0.08);
      });
    }
  }

  ring(at: Point, hue: number, radius: number, lifeMs = 400): void {
    this.add(lifeMs, (context, age) => {
      glow(context, at, radius, hue, 0.7 * (1 - age) ** 2);
      circle(context, at, radius * easeOut(age));
      neon(context, hue, 0.12 * (1 - age) + 0.01, 1 - age);
    });
  }

  /** Call in every frame, before `draw`. */
  wake(id: number, { x, y }: Point, hue: number, width: number): void {
    this.places.set(id, { x, y });
    const from = this.lastPlaces.get(id) ?? { x, y };
    const step = Math.hypot(x - from.x, y - from.y);
    if (step === 0 || step > MAX_WAKE_STEP) return;
    this.add(350, (context, age) => {
      context.lineCap = 'butt';
      ray(context, from, Math.atan2(y - from.y, x - from.x), step);
      stroke(context, colour(hue, 55, 0.3 * (1 - age)), width * (1 - age) + 0.01);
      context.lineCap = 'round';
    });
  }

  draw(context: Context): void {
    [this.lastPlaces, this.places] = [this.places, new Map()];
    const nowMs = performance.now();
    this.live = this.live.filter(({ bornMs, lifeMs }) => nowMs - bornMs < lifeMs);
    context.globalCompositeOperation = 'lighter';
    for (const { paint, bornMs, lifeMs } of this.live) paint(context, (nowMs - bornMs) / lifeMs);
    context.globalCompositeOperation = 'source-over';
  }
}

const easeOut = (age: number) => 1 - (1 - age) ** 3;
