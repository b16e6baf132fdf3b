// Turns the game's effects into light. The client delivers each once, however often its tick is resimulated.
import type { Entity } from 'retick';
import type { Client } from 'retick/client';
import { type Context, colour, neon, ray, stroke } from '../../common/paint.ts';
import { Particles } from '../../common/particles.ts';
import { hueOf, REPAIR_HUE } from '../draw.ts';
import { SHIP_RADIUS } from '../flight.ts';
import { Beam, Bolt, type Controls, Dash, Hit, Position, Repair, Ship, shipOf } from '../state.ts';

const SHAKE_MS = 300;
const isCalm = matchMedia('(prefers-reduced-motion)');

export class Fireworks {
  private readonly client: Client<typeof Controls.fields>;
  private readonly particles = new Particles();
  private shakenAtMs = -Infinity;

  constructor(client: Fireworks['client']) {
    this.client = client;
    const { particles } = this;
    const hueOfShip = (ship: Entity | null) => hueOf(client.view, client.view.get(ship, Ship)?.pilot ?? null);

    client.onEffect(Beam, ({ x, y, angle, length }, { entity }) => {
      const hue = hueOfShip(entity);
      const along = (distance: number) => ({ x: x + Math.cos(angle) * distance, y: y + Math.sin(angle) * distance });
      particles.sparks(along(length), hue, 8, 1.2);
      particles.add(450, (context, age) => {
        ray(context, along(length), angle, Math.min(0, SHIP_RADIUS - length));
        neon(context, hue, 0.2 * (1 - age) + 0.01, 0.8 * (1 - age));
        stroke(context, colour(hue, 100, 1 - age), 0.06 * (1 - age) + 0.01);
      });
    });
    client.onEffect(Hit, (hit, { entity }) => {
      const { view, player } = client;
      const isOwn = entity === shipOf(view, player);
      // The player's own ship is drawn ahead of the server, and has moved on from where it was hit.
      const at = (isOwn && view.get(entity, Position)?.toObject()) || hit;
      if (isOwn) this.shakenAtMs = performance.now();
      particles.sparks(at, hueOf(view, hit.by), 9, 1.5);
      particles.ring(at, hueOf(view, hit.by), 1, 200);
      if (!hit.isFatal) return;
      particles.sparks(at, hueOfShip(entity), 45, 4.5);
      particles.ring(at, hueOfShip(entity), 3.2, 600);
    });
    client.onEffect(Dash, (at, { entity }) => particles.ring(at, hueOfShip(entity), 1.6));
    client.onEffect(Repair, (at) => particles.ring(at, REPAIR_HUE, 2.5, 600));
  }

  /** How far to throw the camera, after a hit. */
  shake(): number {
    const left = Math.max(0, 1 - (performance.now() - this.shakenAtMs) / SHAKE_MS);
    return isCalm.matches ? 0 : (Math.random() - 0.5) * 0.4 * left;
  }

  draw(context: Context): void {
    const { view } = this.client;
    // A bolt that flew out of sight is gone too, but did not hit anything.
    for (const { reason, get } of view.gone) {
      const [bolt, at] = [get(Bolt), get(Position)];
      if (bolt && at && reason === 'despawned') this.particles.sparks(at, hueOf(view, bolt.pilot), 4, 0.7);
    }
    view.each(Position, Ship, (position, { pilot, health }, ship) => {
      if (health > 0) this.particles.wake(ship, position, hueOf(view, pilot), 0.55);
    });
    this.particles.draw(context);
  }
}
