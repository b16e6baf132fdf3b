// The predicted systems. The server runs them for every ship, and each client for its own, ahead of the server.
import { event, field, math, mut, Owner, optional, query, system, Without } from 'retick';
import { keepClear, reach } from './map.ts';
import { Beam, Bolt, Controls, Cooldowns, Dash, Heading, Position, Ship, Velocity, Wrecked } from './state.ts';

export const SHIP_RADIUS = 0.7;
export const DASH_SPEED = 26;
export const BOLT_SPEED = 28;
export const RANGE = 18;
const CRUISE_SPEED = 9;
/** The share of the gap to the wanted velocity that closes in a tick. */
const GRIP = 0.14;
const COOLDOWN_TICKS = { gun: 12, rail: 90, dash: 100 };

/** Clients predict the beam, but only the server says whom it hit. */
export const RailFired = event('RailFired', { ship: field.entity(), length: field.float64() });

export const steer = system(
  'steer',
  { ships: query(Controls, mut(Position), mut(Velocity), mut(Heading), mut(Cooldowns), Without(Wrecked)) },
  ({ ships, world, dt }) => {
    ships.each((controls, position, velocity, heading, cooldowns, ship) => {
      const push = math.hypot(controls.x, controls.y);
      const x = push && controls.x / push;
      const y = push && controls.y / push;
      if (controls.dash && push > 0 && !cooldowns.dash.isRunning) {
        cooldowns.dash.start(COOLDOWN_TICKS.dash);
        velocity.setIfNeq({ x: x * DASH_SPEED, y: y * DASH_SPEED });
        world.emit(Dash({ x: position.x, y: position.y }), ship);
      }
      velocity.x = math.lerp(velocity.x, x * CRUISE_SPEED, GRIP);
      velocity.y = math.lerp(velocity.y, y * CRUISE_SPEED, GRIP);
      const next = keepClear({ x: position.x + velocity.x * dt, y: position.y + velocity.y * dt }, SHIP_RADIUS);
      position.x = next.x;
      position.y = next.y;
      heading.angle = controls.aim;
    });
  },
);

export const shoot = system(
  'shoot',
  { ships: query(Controls, Position, Ship, mut(Cooldowns), optional(Owner), Without(Wrecked)) },
  ({ ships, world, commands, tick, dt }) => {
    ships.each(({ fire, rail, aim: angle }, { x, y }, { pilot }, cooldowns, owner, ship) => {
      if (rail && !cooldowns.rail.isRunning) {
        cooldowns.rail.start(COOLDOWN_TICKS.rail);
        const length = reach({ x, y }, angle, RANGE);
        world.emit(Beam({ x, y, angle, length }), ship);
        world.send(RailFired({ ship, length }));
      } else if (fire && !cooldowns.gun.isRunning) {
        cooldowns.gun.start(COOLDOWN_TICKS.gun);
        // Walls stand still, so one ray says how long the bolt will fly.
        const landsAt = tick + Math.floor(reach({ x, y }, angle, RANGE) / (BOLT_SPEED * dt));
        // With an Owner, the bolt appears at once for its player, and has the id that the server will give it.
        const owned = owner ? [Owner({ player: owner.player })] : [];
        commands.spawn(Position({ x, y }), Bolt({ pilot, angle, landsAt }), ...owned);
      }
    });
  },
);

export const fly = system('fly', { bolts: query(mut(Position), Bolt) }, ({ bolts, commands, tick, dt }) => {
  bolts.each((position, { angle, landsAt }, bolt) => {
    if (tick >= landsAt) return commands.despawn(bolt);
    position.x += math.cos(angle) * BOLT_SPEED * dt;
    position.y += math.sin(angle) * BOLT_SPEED * dt;
  });
});
