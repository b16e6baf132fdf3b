// Turns the game's effects into light. The client delivers each once, however often its tick is resimulated.
import type { Entity } from 'retick';
import type { Client } from 'retick/client';
import { type Context, colour, neon, ray, stroke } from '../../common/paint.ts';
import { Particles } from '../../common/particles.ts';
import { hueOf, REPAIR_HUE } from '../draw.ts';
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

    client.onEffect(Beam, ({ angle, length, ...from }, { entity }) => {
      const hue = hueOfShip(entity);
      particles.sparks({ x: from.x + Math.cos(angle) * length, y: from.y + Math.sin(angle) * length }, hue, 8, 1.2);
      particles.add(450, (context, age) => {
        ray(context, from, angle, length);
        neon(context, hue, 0.24 * (1 - age) + 0.01, 1 - age);
        stroke(context, colour(hue, 100, 1 - age), 0.08 * (1 - age) + 0.01);
      });
    });
    client.onEffect(Hit, (hit, { entity }) => {
      particles.sparks(hit, hueOf(client.view, hit.by), 9, 1.5);
      particles.ring(hit, hueOf(client.view, hit.by), 1, 200);
      if (entity === shipOf(client.view, client.player)) this.shakenAtMs = performance.now();
      if (!hit.isFatal) return;
      particles.sparks(hit, hueOfShip(entity), 45, 4);
      particles.ring(hit, hueOfShip(entity), 4, 700);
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
