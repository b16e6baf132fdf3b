// The page's canvas, its banner, and the loop that draws.
import type { Context, Size } from './paint.ts';

export function find<T extends HTMLElement>(selector: string): T {
  const element = document.querySelector<T>(selector);
  if (!element) throw new Error(`The page has no ${selector}.`);
  return element;
}

/** Players' text goes into the page only as `textContent`, so that it can never be markup. */
export function write(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** Gives a canvas a pixel for each of the screen's, whatever its size and the zoom, to be drawn on in CSS pixels. */
export function prepare(canvas: HTMLCanvasElement): [Context, Size] {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const context = canvas.getContext('2d') as Context;
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  return [context, { width, height }];
}

export function eachFrame(run: (nowMs: number) => void): void {
  requestAnimationFrame((nowMs) => {
    run(nowMs);
    eachFrame(run);
  });
}

/** Shows a line over the game for a moment. Cancelling the result takes it back. */
export function announce(text: string, colour: string, durationMs = 2200): Animation {
  const banner = find('#banner');
  write(banner, text);
  banner.style.color = colour;
  return banner.animate({ opacity: [0, 1, 1, 0], offset: [0, 0.06, 0.8, 1] }, durationMs);
}
