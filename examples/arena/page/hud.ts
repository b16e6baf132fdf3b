// The scoreboard, the clock, the kills, the cooldowns and the radar.
import type { Entity } from 'retick';
import type { Client } from 'retick/client';
import { circle, colour, fill, fit, through } from '../../common/paint.ts';
import { announce, find, prepare, write } from '../../common/screen.ts';
import { hueOf } from '../draw.ts';
import game from '../game.ts';
import { HALF_HEIGHT, HALF_WIDTH, SIGHT, WALLS } from '../map.ts';
import { type Controls, Cooldowns, Kill, Pilot, Position, Round, Ship, shipOf, Victory } from '../state.ts';

const LEADERS = 8;
const KILLS_SHOWN = 5;

function element(tag: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  // `append` takes a string as text, whatever is in it.
  made.append(...children);
  return made;
}

export class Hud {
  private readonly client: Client<typeof Controls.fields>;

  constructor(client: Hud['client']) {
    this.client = client;
    client.onEffect(Kill, ({ by, victim }) => {
      const kills = find('#kills');
      const line = element('li', this.tag(by), ' shot ', this.tag(victim));
      kills.replaceChildren(line, ...[...kills.children].slice(0, KILLS_SHOWN - 1));
      line.animate({ opacity: [1, 1, 0], offset: [0, 0.85, 1] }, 6000).onfinish = () => line.remove();
      if (victim === this.ownPilot) announce(`Shot down by ${this.nameOf(by)}`, colour(hueOf(client.view, by), 75));
    });
    client.onEffect(Victory, ({ pilot }) => {
      const winner = pilot === this.ownPilot ? 'You win' : `${this.nameOf(pilot)} wins`;
      announce(`${winner} the round`, colour(hueOf(client.view, pilot), 75), 4000);
    });
  }

  update(ship: Entity | null): void {
    const { view } = this.client;
    if (view.changed(Pilot).length > 0 || view.gone.some(({ get }) => get(Pilot))) this.showScores();
    const seconds = Math.ceil(view.resource(Round).clock.remainingTicks / game.tickRate);
    write(find('#clock'), `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`);
    for (const name of ['rail', 'dash'] as const) {
      find<HTMLProgressElement>(`#${name}`).value = view.get(ship, Cooldowns)?.[name].fraction ?? 0;
    }
    this.showRadar(ship);
  }

  private get ownPilot(): Entity | null | undefined {
    const { view, player } = this.client;
    return view.get(shipOf(view, player), Ship)?.pilot;
  }

  private nameOf(pilot: Entity | null): string {
    return this.client.view.get(pilot, Pilot)?.name ?? 'someone';
  }

  /** `bdi` keeps a right-to-left name from turning the words around it. */
  private tag(pilot: Entity | null): HTMLElement {
    const tag = element('bdi', this.nameOf(pilot));
    tag.style.color = colour(hueOf(this.client.view, pilot), 74);
    return tag;
  }

  private showScores(): void {
    const ranked = [...this.client.view.query(Pilot)].sort(([a], [b]) => b.kills - a.kills || a.deaths - b.deaths);
    const rows = ranked.flatMap(([{ isBot, kills, deaths }, pilot], rank) => {
      if (rank >= LEADERS && pilot !== this.ownPilot) return [];
      const name = element('span', this.tag(pilot), isBot ? element('small', ' bot') : '');
      const cells = [`${rank + 1}`, name, `${kills}`, `${deaths}`];
      const row = element('tr', ...cells.map((cell) => element('td', cell)));
      row.classList.toggle('own', pilot === this.ownPilot);
      return [row];
    });
    find('#scores tbody').replaceChildren(...rows);
  }

  /** It shows all that this client knows. Ships beyond the circle are never sent, so no cheat could show them. */
  private showRadar(ship: Entity | null): void {
    const { view } = this.client;
    const [context, size] = prepare(find('#radar'));
    context.clearRect(0, 0, size.width, size.height);
    through(context, size, fit(size, HALF_WIDTH, HALF_HEIGHT), () => {
      circle(context, view.get(ship, Position) ?? { x: 0, y: 0 }, SIGHT);
      fill(context, '#5b7cff24');
      context.fillStyle = '#3a4a8c';
      for (const { left, right, top, bottom } of WALLS) context.fillRect(left, top, right - left, bottom - top);
      view.each(Position, Ship, (position, { pilot, health }, entity) => {
        circle(context, position, 1.1);
        if (health > 0) fill(context, entity === ship ? '#fff' : colour(hueOf(view, pilot)));
      });
    });
  }
}
