// A small game with a little of everything that a recording holds, and switches that make other builds of it.
import {
  Changed,
  component,
  defineGame,
  effect,
  field,
  math,
  message,
  mut,
  Name,
  Owner,
  query,
  Rewindable,
  resource,
  rewind,
  type System,
  system,
} from 'retick';

export const Controls = component('Controls', {
  x: field.int(-1, 1),
  y: field.int(-1, 1),
  aim: field.angle(10),
  fire: field.press(),
});
export const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) }, { interpolate: true });
export const Bolt = component('Bolt', { heading: field.float64(), life: field.timer(), from: field.entity() });
export const Health = component('Health', { points: field.int(0, 100).default(100) });
export const Beacon = component('Beacon', { pulses: field.int(0, 1000), wounds: field.int() });
export const Rules = resource('Rules', { size: field.int(10, 100).default(30) });
export const Talk = resource('Talk', { lines: field.list(field.string(64), 4) });
export const Say = message('Say', { text: field.string(64) });
export const Heal = message('Heal', { points: field.int(0, 100) }, { from: 'server' });
const Bang = effect('Bang', { power: field.int(0, 100) });

export interface Build {
  name?: string;
  version?: string;
  /** From this tick on, players move faster. */
  fasterFrom?: number;
  /** At this tick, the beacon pulses once too often. */
  slipAt?: number;
  /** Whether the system `listen` throws when someone says "boom". */
  isFragile?: boolean;
  more?: System[];
}

export function skirmish({
  name = 'skirmish',
  version = '1',
  fasterFrom,
  slipAt,
  isFragile = true,
  more = [],
}: Build = {}) {
  const move = system(
    'move',
    { movers: query(mut(Position), Controls), rules: Rules },
    ({ movers, rules, dt, tick }) => {
      const speed = tick >= (fasterFrom ?? Infinity) ? 9 : 8;
      movers.each((position, { x, y }) => {
        if (x === 0 && y === 0) return;
        position.x = math.clamp(position.x + x * speed * dt, 0, rules.size);
        position.y = math.clamp(position.y + y * speed * dt, 0, rules.size);
      });
    },
  );
  const shoot = system('shoot', { shooters: query(Position, Controls, Owner) }, ({ shooters, commands, tick }) =>
    shooters.each(({ x, y }, { fire, aim }, { player }, from) => {
      const life = { startedAt: tick, ticks: 40, repeats: false };
      if (fire) commands.spawn(Position({ x, y }), Bolt({ heading: aim, life, from }), Owner({ player }));
    }),
  );
  const fly = system('fly', { bolts: query(mut(Position), Bolt) }, ({ bolts, commands, dt }) =>
    bolts.each((position, { heading, life }, entity) => {
      position.x += math.cos(heading) * 12 * dt;
      position.y += math.sin(heading) * 12 * dt;
      if (life.justFinished) commands.despawn(entity);
    }),
  );
  const hit = system(
    'hit',
    { bolts: query(Position, Bolt, Owner), past: rewind(Position) },
    ({ bolts, past, world, commands }) =>
      bolts.each((bolt, { from }, { player }, entity) =>
        past.asSeenBy(player).each(({ x, y }, target) => {
          const health = world.getMut(target, Health);
          if (!health || target === from || math.hypot(x - bolt.x, y - bolt.y) > 2) return;
          const power = world.random('power', entity).int(1, 9);
          health.points -= power;
          world.emit(Bang({ power }), target);
          commands.despawn(entity);
        }),
      ),
    { on: 'server' },
  );
  const pulse = system(
    'pulse',
    { beacons: query(mut(Beacon)), hurt: query(Health, Changed(Health)) },
    ({ beacons, hurt, tick }) =>
      beacons.each((beacon) => {
        beacon.pulses = (beacon.pulses + (tick === slipAt ? 2 : 1)) % 1000;
        beacon.wounds += hurt.count();
      }),
    { on: 'server' },
  );
  const listen = system(
    'listen',
    { said: Say, heals: Heal, talk: mut(Talk), patients: query(mut(Health)) },
    ({ said, heals, talk, patients }) => {
      said.each(({ text }) => {
        if (isFragile && text === 'boom') throw new Error('Someone said boom.');
        talk.lines.replace([...talk.lines.toArray().slice(-3), text]);
      });
      heals.each(({ points }) =>
        patients.each((health) => {
          health.points += points;
        }),
      );
    },
    { on: 'server' },
  );
  return defineGame({
    name,
    version,
    tickRate: 30,
    input: Controls,
    joinOptions: { name: field.string(64) },
    roomOptions: Rules,
    messages: [Say, Heal],
    effects: [Bang],
    systems: [move, ...more, shoot, fly, hit, pulse, listen],
    setup: (world) => void world.spawn(Beacon, Position({ x: world.random('beacon').range(5, 10), y: 5 })),
    onJoin(player, world) {
      const random = world.random('start', player.id);
      const position = Position({ x: random.range(0, 20), y: random.range(0, 20) });
      player.spawn(position, Health, Rewindable, Name({ value: player.options.name }));
    },
  });
}
