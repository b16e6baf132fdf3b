import { element, freshContext, write } from './dom.ts';

const SAMPLES = 60;

/** The recent past of one number. */
export class Graph {
  readonly element: HTMLElement;
  private readonly output = element('output');
  private readonly canvas = element('canvas');
  private readonly hue: number;
  /** The top of the scale, until a sample goes above it. */
  private readonly usualTop: number;
  private readonly samples: number[] = [];

  constructor(title: string, hue: number, usualTop: number) {
    this.hue = hue;
    this.usualTop = usualTop;
    this.element = element('figure', {}, element('figcaption', {}, title, this.output), this.canvas);
  }

  add(value: number, text: string): void {
    if (this.samples.push(value) > SAMPLES) this.samples.shift();
    write(this.output, text);
  }

  draw(): void {
    const { canvas, hue, samples } = this;
    const [context, { width, height }] = freshContext(canvas);
    const top = Math.max(this.usualTop, ...samples) * 1.15;
    const xOf = (at: number) => width * (1 - (samples.length - 1 - at) / (SAMPLES - 1));
    for (const [at, sample] of samples.entries()) context.lineTo(xOf(at), (height - 1) * (1 - sample / top));
    Object.assign(context, {
      lineWidth: 1.5,
      strokeStyle: `hsl(${hue} 90% 66%)`,
      fillStyle: `hsl(${hue} 90% 60% / 14%)`,
    });
    context.stroke();
    context.lineTo(width, height);
    context.lineTo(xOf(0), height);
    context.fill();
  }
}
