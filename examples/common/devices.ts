// The keyboard and the mouse. Keys go by their place (`KeyW`), so they work on any layout; buttons are `Mouse0` and so on.
import type { Point } from './paint.ts';

const LEFT = ['KeyA', 'ArrowLeft'];
const RIGHT = ['KeyD', 'ArrowRight'];
const UP = ['KeyW', 'ArrowUp'];
const DOWN = ['KeyS', 'ArrowDown'];

const isShortcut = (event: KeyboardEvent | MouseEvent) => event.ctrlKey || event.metaKey || event.altKey;

export class Devices {
  /** In pixels from the middle of the canvas, once it has moved there. */
  pointer: Point | undefined;
  private readonly held = new Set<string>();
  private readonly actions = new Map<string, () => void>();

  constructor(canvas: HTMLCanvasElement) {
    addEventListener('keydown', (event) => {
      // No keyup comes for a key that is let go while Cmd is down.
      if (event.metaKey) this.held.clear();
      const isOurs = this.actions.has(event.code) || [...LEFT, ...RIGHT, ...UP, ...DOWN].includes(event.code);
      if (!isOurs || isShortcut(event) || document.activeElement?.matches('input, button, a')) return;
      event.preventDefault();
      this.hold(event.code);
    });
    canvas.addEventListener('mousedown', (event) => isShortcut(event) || this.hold(`Mouse${event.button}`));
    canvas.addEventListener('contextmenu', (event) => this.actions.has('Mouse2') && event.preventDefault());
    addEventListener('keyup', (event) => this.held.delete(event.code));
    addEventListener('mouseup', (event) => this.held.delete(`Mouse${event.button}`));
    // Nor does one come for a key that is let go in another window.
    addEventListener('blur', () => this.held.clear());
    canvas.addEventListener('pointermove', ({ offsetX, offsetY }) => {
      this.pointer = { x: offsetX - canvas.clientWidth / 2, y: offsetY - canvas.clientHeight / 2 };
    });
  }

  /** From WASD and the arrows: -1, 0 or 1 on each axis. */
  get direction(): Point {
    const one = (codes: string[]) => Number(this.isHeld(...codes));
    return { x: one(RIGHT) - one(LEFT), y: one(DOWN) - one(UP) };
  }

  isHeld(...codes: string[]): boolean {
    return codes.some((code) => this.held.has(code));
  }

  onPress(codes: string[], action: () => void): void {
    for (const code of codes) this.actions.set(code, action);
  }

  private hold(code: string): void {
    if (!this.held.has(code)) this.actions.get(code)?.();
    this.held.add(code);
  }
}
