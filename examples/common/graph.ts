import { colour, fill, stroke } from './paint.ts';
import { find, prepare, write } from './screen.ts';

const SAMPLES = 80;

/** The recent past of one number, in a figure that holds an `output` and a `canvas`. */
export class Graph {
  private readonly id: string;
  private readonly hue: number;
  /** The top of the scale, until a sample goes above it. */
  private readonly usualTop: number;
  private readonly samples: number[] = [];

  constructor(id: string, hue: number, usualTop: number) {
    this.id = id;
    this.hue = hue;
    this.usualTop = usualTop;
  }

  add(value: number, text: string): void {
    const { id, hue, samples } = this;
    if (samples.push(value) > SAMPLES) samples.shift();
    write(find(`#${id} output`), text);
    const [context, { width, height }] = prepare(find(`#${id} canvas`));
    const top = Math.max(this.usualTop, ...samples) * 1.15;
    const xOf = (at: number) => width * (1 - (samples.length - 1 - at) / (SAMPLES - 1));
    context.clearRect(0, 0, width, height);
    context.beginPath();
    for (const [at, sample] of samples.entries()) context.lineTo(xOf(at), (height - 1) * (1 - sample / top));
    stroke(context, colour(hue, 66), 1.5);
    context.lineTo(width, height);
    context.lineTo(xOf(0), height);
    fill(context, colour(hue, 60, 0.14));
  }
}
