// What only the server decides: who is hit, who dies and comes back, and who wins.
import {
  type DeferredWorld,
  type Entity,
  math,
  mut,
  Owner,
  optional,
  query,
  rewind,
  system,
  With,
  Without,
  when,
} from 'retick';
import { DASH_SPEED, RailFired, SHIP_RADIUS } from './flight.ts';
import { distance, type Point, SPAWNS } from './map.ts';
import {
  Bolt,
  FULL_HEALTH,
  Heading,
  Hit,
  Kill,
  Pilot,
  Position,
  Repair,
  RepairKit,
  Round,
  Shielded,
  Ship,
  Velocity,
  Victory,
  Wrecked,
} from './state.ts';

const DAMAGE = { bolt: 17, rail: 55 };
const HIT_RADIUS = SHIP_RADIUS + 0.1;
const KIT_RADIUS = 1.3;
const TICKS = { wrecked: 120, shielded: 90, restock: 600, round: 5400 };

function damage(world: DeferredWorld, target: Entity, at: Point, by: Entity | null, amount: number): void {
  const ship = world.getMut(target, Ship);
  if (!ship || ship.health === 0 || world.has(target, Shielded)) return;
  ship.health -= amount;
  world.emit(Hit({ x: at.x, y: at.y, by, isFatal: ship.health === 0 }), target);
  if (ship.health > 0) return;
  world.commands.insert(target, Wrecked, Velocity);
  world.emit(Kill({ by, victim: ship.pilot }));
  const killer = world.getMut(by, Pilot);
  if (killer) killer.kills++;
  const victim = world.getMut(ship.pilot, Pilot);
  if (victim) victim.deaths++;
}

/** A player aims at ships that are drawn in the past, so the beam is tested against where they were drawn. */
export const railHits = system('railHits', { shots: RailFired, past: rewind(Position) }, ({ shots, past, world }) => {
  shots.each(({ ship, length }) => {
    const from = world.get(ship, Position);
    if (!from) return;
    const angle = world.get(ship, Heading)?.angle ?? 0;
    const pilot = world.get(ship, Ship)?.pilot ?? null;
    const [dx, dy] = [math.cos(angle), math.sin(angle)];
    // A bot is nobody's, player 0, and sees the present.
    past.asSeenBy(world.get(ship, Owner)?.player ?? 0).each((seen, target) => {
      const along = math.clamp((seen.x - from.x) * dx + (seen.y - from.y) * dy, 0, length);
      const nearest = { x: from.x + dx * along, y: from.y + dy * along };
      if (target !== ship && distance(seen, nearest) < HIT_RADIUS) damage(world, target, nearest, pilot, DAMAGE.rail);
    });
  });
});

/** So are bolts: what their player sees them hit, they hit. */
export const boltHits = system(
  'boltHits',
  {
    bolts: query(Position, Bolt, optional(Owner)),
    ships: query(Position, Ship, Without(Wrecked)),
    past: rewind(Position),
  },
  ({ bolts, ships, past, world, commands, dt }) => {
    const targets: (Point & { pilot: Entity | null; ship: Entity })[] = [];
    ships.each(({ x, y }, { pilot }, ship) => targets.push({ x, y, pilot, ship }));
    bolts.each(({ x, y }, { pilot }, owner, bolt) => {
      const sight = past.asSeenBy(owner?.player ?? 0);
      // Looking into the past costs more than this test, so it is done only for ships that could have been here.
      const near = HIT_RADIUS + DASH_SPEED * sight.ticksAgo * dt;
      for (const target of targets) {
        if (Math.abs(target.x - x) > near || Math.abs(target.y - y) > near || target.pilot === pilot) continue;
        if (distance(sight.get(target.ship) ?? target, { x, y }) >= HIT_RADIUS) continue;
        damage(world, target.ship, { x, y }, pilot, DAMAGE.bolt);
        return commands.despawn(bolt);
      }
    });
  },
);

/** Of a few spawn points, the one that is farthest from every ship. */
export function safeSpawn(world: DeferredWorld, key: number): Point {
  const ships = [...world.query(Position, With(Ship))];
  const room = (point: Point) => Math.min(99, ...ships.map(([position]) => distance(position, point)));
  const choices = world.random('spawn', key).shuffle(SPAWNS).slice(0, 4);
  return choices.reduce((best, point) => (room(point) > room(best) ? point : best));
}

export const respawn = system(
  'respawn',
  { wrecks: query(mut(Wrecked), mut(Position), mut(Ship)), shields: query(mut(Shielded)) },
  ({ wrecks, shields, world, commands }) => {
    wrecks.each(({ timer }, position, ship, entity) => {
      if (timer.isRunning) return;
      if (!timer.justFinished) return timer.start(TICKS.wrecked);
      position.setIfNeq(safeSpawn(world, entity));
      ship.health = FULL_HEALTH;
      commands.remove(entity, Wrecked);
      commands.insert(entity, Shielded);
      // Or the ship would be seen to glide across the map, and could be shot on the way.
      commands.teleport(entity);
    });
    shields.each(({ timer }, entity) => {
      if (timer.justFinished) commands.remove(entity, Shielded);
      else if (!timer.isRunning) timer.start(TICKS.shielded);
    });
  },
);

export const repair = system(
  'repair',
  { kits: query(mut(RepairKit), Position), ships: query(mut(Ship), Position, Without(Wrecked)) },
  ({ kits, ships, world }) => {
    kits.each((kit, place) => {
      if (kit.restock.isRunning) return;
      if (!kit.isReady) kit.isReady = true;
      ships.each((ship, position, entity) => {
        if (!kit.isReady || ship.health === FULL_HEALTH || distance(position, place) > KIT_RADIUS) return;
        ship.health = FULL_HEALTH;
        kit.isReady = false;
        kit.restock.start(TICKS.restock);
        world.emit(Repair({ x: place.x, y: place.y }), entity);
      });
    });
  },
  { runIf: when.every(3) },
);

export const rounds = system('rounds', { round: mut(Round), pilots: query(mut(Pilot)) }, ({ round, pilots, world }) => {
  if (round.clock.isRunning) return;
  round.clock.start(TICKS.round);
  const [best] = [...pilots].sort(([a], [b]) => b.kills - a.kills || a.deaths - b.deaths);
  if (best && best[0].kills > 0) world.emit(Victory({ pilot: best[1] }));
  pilots.each((pilot) => pilot.setIfNeq({ kills: 0, deaths: 0 }));
});
