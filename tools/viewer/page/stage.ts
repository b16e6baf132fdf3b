import type { ReadWorld } from '../../../shared/ecs/types/world.ts';
import { WorldReader } from '../../../shared/ecs/world/world-reader.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import type { Simulation } from '../../../shared/sim/simulation.ts';
import { freshContext, type Size } from '../../devtools/dom.ts';
import { byId, colour, fill, h } from './dom.ts';
import { drawOutlines } from './outlines.ts';
import { Plot, plotsOf } from './plot.ts';

export type Draw = (context: CanvasRenderingContext2D, world: ReadWorld, size: Size) => void;

/** The picture: the game's own drawing or a plot, as the menu above it says. */
export class Stage {
  readonly canvas = byId<HTMLCanvasElement>('stage');
  private readonly menu = byId<HTMLSelectElement>('picture');
  private readonly pictures: (Draw | Plot)[];
  /** The drawing gets a world that it cannot write to. */
  private reader: WorldReader | undefined;

  constructor(blueprint: Blueprint, draw: Draw | undefined) {
    const plots = plotsOf(blueprint);
    const outlines = blueprint.rules.find((rules) => rules.outlines)?.outlines;
    const drawings = new Map<string, Draw>();
    if (draw) drawings.set("The game's drawing", draw);
    if (outlines) drawings.set('Physics', drawOutlines(outlines));
    const titles = [...drawings.keys(), ...plots.map(({ title }) => title)];
    this.pictures = [...drawings.values(), ...plots];
    fill(
      this.menu,
      titles.map((title) => h('option', {}, title)),
    );
    this.menu.hidden = titles.length === 0;
  }

  entityAt({ offsetX, offsetY }: MouseEvent): number | undefined {
    const picture = this.pictures[this.menu.selectedIndex];
    return picture instanceof Plot ? picture.entityAt(offsetX, offsetY) : undefined;
  }

  /** Returns what went wrong, if the game's drawing threw. */
  show(simulation: Simulation, selected: number | undefined): string | undefined {
    const picture = this.pictures.at(this.menu.selectedIndex);
    const [context, size] = freshContext(this.canvas);
    if (picture instanceof Plot) {
      picture.draw(context, size, simulation, selected);
    } else if (picture) {
      if (this.reader?.store !== simulation.store) this.reader = new WorldReader(simulation.store);
      try {
        picture(context, this.reader, size);
      } catch (error) {
        return `The game's drawing threw: ${error}`;
      }
    } else {
      Object.assign(context, { fillStyle: colour('dim'), font: '13px system-ui, sans-serif', textAlign: 'center' });
      context.fillText(
        'No component has an x and a y. Pass --draw to draw this game.',
        size.width / 2,
        size.height / 2,
      );
    }
    return undefined;
  }
}
