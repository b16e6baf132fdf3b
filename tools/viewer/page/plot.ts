// The picture of a game that has no drawing of its own: a dot for each entity that has an x and a y.
import type { Column, Layout } from '../../../shared/ecs/storage/layout.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import type { ScalarSpec } from '../../../shared/schema/spec.ts';
import type { Simulation } from '../../../shared/sim/simulation.ts';
import type { Size } from '../../devtools/dom.ts';
import { colour, roundStep } from './dom.ts';
import { labelOf } from './facts.ts';

const MARGIN_PX = 48;
const GRID_PX = 70;
const PICK_PX = 16;
/** Turning by this for each player keeps any few hues far apart. */
const GOLDEN_ANGLE = 137.5;

const axesOf = (layout: Layout, names: readonly string[]) => names.flatMap((axis) => layout.axis(axis) ?? []);

/** The plots that a game allows, the likeliest position first. Either of y and z may be up, so 3D gets both. */
export function plotsOf({ simulated, input, interest }: Blueprint): Plot[] {
  const rank = (layout: Layout) =>
    layout === interest?.grid?.position.layout
      ? 0
      : /^pos|transform/i.test(layout.name)
        ? 1
        : layout.traits.interpolate
          ? 2
          : 3;
  return simulated
    .filter((layout) => layout !== input && !layout.traits.isResource && !layout.traits.isHidden)
    .sort((a, b) => rank(a) - rank(b))
    .flatMap((layout) => {
      const planes = ['y', 'z'].map((second) => axesOf(layout, ['x', second])).filter(({ length }) => length === 2);
      return planes.map(
        (axes) =>
          new Plot(
            `Plot of ${layout.name}${planes.length > 1 ? `, x and ${axes[1].name}` : ''}`,
            layout,
            axes,
            planes.length > 1 && axes[1].name.endsWith('y') ? -1 : 1,
          ),
      );
    });
}

interface Point {
  readonly slot: number;
  readonly x: number;
  readonly y: number;
}

export class Plot {
  readonly title: string;
  private readonly layout: Layout;
  private readonly axes: Column<ScalarSpec>[];
  /** What the second axis gains down the screen. In 2D y runs down, as on a canvas, and in 3D it runs up. */
  private readonly down: 1 | -1;
  /** It only grows, so that the picture holds still. */
  private readonly bounds = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  private onScreen: { id: number; x: number; y: number }[] = [];

  constructor(title: string, layout: Layout, axes: Column<ScalarSpec>[], down: 1 | -1) {
    this.title = title;
    this.layout = layout;
    this.axes = axes;
    this.down = down;
  }

  entityAt(x: number, y: number): number | undefined {
    const distance = (point: { x: number; y: number }) => Math.hypot(point.x - x, point.y - y);
    return this.onScreen.filter((point) => distance(point) <= PICK_PX).sort((a, b) => distance(a) - distance(b))[0]?.id;
  }

  draw(context: CanvasRenderingContext2D, size: Size, simulation: Simulation, selected: number | undefined): void {
    const { store, ownership, blueprint } = simulation;
    const points = this.read(simulation);
    const { left, right, top, bottom } = this.bounds;
    const isEmpty = left > right;
    const fit = (pixels: number, span: number) => Math.max(pixels - 2 * MARGIN_PX, 1) / Math.max(span, 1);
    const scale = Math.min(fit(size.width, right - left), fit(size.height, bottom - top));
    const originX = size.width / 2 - (isEmpty ? 0 : ((left + right) / 2) * scale);
    const originY = size.height / 2 - (isEmpty ? 0 : ((top + bottom) / 2) * scale);
    context.font = '11px system-ui, sans-serif';
    drawGrid(context, size, originX, originY, scale, this.down);

    const [text, dim] = [colour('text'), colour('dim')];
    context.textAlign = 'center';
    this.onScreen = points.map((point) => {
      const { slot } = point;
      const [id, owner] = [store.idOf(slot), ownership.ownerOf(slot)];
      const [x, y] = [originX + point.x * scale, originY + point.y * scale];
      const isAvatar = blueprint.input !== undefined && store.table(blueprint.input).has(slot);
      context.fillStyle = owner ? `hsl(${owner * GOLDEN_ANGLE + 70} 75% 66%)` : dim;
      context.beginPath();
      context.arc(x, y, isAvatar ? 7 : 3.5, 0, 2 * Math.PI);
      context.fill();
      context.fillStyle = context.strokeStyle = text;
      if (isAvatar || id === selected) context.fillText(labelOf(simulation, slot).slice(0, 24), x, y - 16);
      if (id === selected) context.strokeRect(x - 11, y - 11, 22, 22);
      return { id, x, y };
    });
  }

  private read({ store }: Simulation): Point[] {
    const { bounds } = this;
    const table = store.table(this.layout);
    return table.present.toArray().flatMap((slot) => {
      const [x, second] = this.axes.map(
        ({ spec, index }) => spec.decode(table.numbers[slot * table.width + index]) as number,
      );
      const y = second * this.down;
      if (!Number.isFinite(x) || !Number.isFinite(y)) return [];
      [bounds.left, bounds.right] = [Math.min(bounds.left, x), Math.max(bounds.right, x)];
      [bounds.top, bounds.bottom] = [Math.min(bounds.top, y), Math.max(bounds.bottom, y)];
      return [{ slot, x, y }];
    });
  }
}

function drawGrid(
  context: CanvasRenderingContext2D,
  size: Size,
  originX: number,
  originY: number,
  scale: number,
  down: number,
): void {
  const step = roundStep(GRID_PX / scale);
  const lines = (origin: number, pixels: number, sign: number) => {
    const first = Math.ceil(-origin / scale / step);
    return Array.from({ length: Math.ceil(pixels / scale / step) || 0 }, (_, at) => ({
      label: String(Number((sign * (first + at) * step).toPrecision(12))),
      pixel: Math.round(origin + (first + at) * step * scale),
    }));
  };
  const [columns, rows] = [lines(originX, size.width, 1), lines(originY, size.height, down)];
  context.fillStyle = colour('raised');
  for (const { pixel } of columns) context.fillRect(pixel, 0, 1, size.height);
  for (const { pixel } of rows) context.fillRect(0, pixel, size.width, 1);
  context.fillStyle = colour('dim');
  for (const { pixel, label } of columns) context.fillText(label, pixel + 4, size.height - 6);
  for (const { pixel, label } of rows) context.fillText(label, 6, pixel - 4);
}
