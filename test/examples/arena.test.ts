import { simulate, Teleported } from 'retick';
import { expect, test } from 'vitest';
import game from '../../examples/arena/game.ts';
import { KITS, keepClear, SPAWNS } from '../../examples/arena/map.ts';
import {
  Beam,
  Bolt,
  Pilot,
  Position,
  Round,
  Shielded,
  Ship,
  shipOf,
  Victory,
  Wrecked,
} from '../../examples/arena/state.ts';

/** Players at the given places, with no bots and no shields. */
function arrange(...places) {
  const match = simulate(game, { roomOptions: { ships: 0 } });
  const { world } = match;
  const ids = places.map(() => match.join());
  match.advance();
  const players = ids.map((id, at) => {
    const ship = shipOf(world, id);
    world.insert(ship, Position(places[at]));
    world.remove(ship, Shielded);
    return {
      ship,
      hold: (controls, ticks = 1) => {
        match.input(id, controls);
        match.advance(ticks);
      },
      place: () => world.get(ship, Position).toObject(),
      health: () => world.get(ship, Ship).health,
      pilot: () => world.get(world.get(ship, Ship).pilot, Pilot),
    };
  });
  return { match, world, players };
}

test('a ship is no faster on a diagonal', () => {
  const flown = (controls) => {
    const [ada] = arrange({ x: 0, y: 0 }).players;
    ada.hold(controls, 25);
    return Math.hypot(ada.place().x, ada.place().y);
  };
  expect(flown({ x: 1 })).toBeGreaterThan(2);
  expect(flown({ x: 1, y: 1 })).toBeCloseTo(flown({ x: 1 }), 1);
});

test('a dash is quick, but goes through neither a wall nor the edge', () => {
  const [ada, bob] = arrange({ x: 12, y: 0 }, { x: 30, y: 3 }).players;
  ada.hold({ x: 1, dash: true }, 4);
  expect(ada.place().x).toBeGreaterThan(13.2);
  bob.hold({ x: 1, dash: true }, 60);
  expect([ada.place().x, bob.place().x]).toEqual([14.6, 31.3]);
});

test('no spawn point or repair kit is in a wall', () => {
  for (const point of [...SPAWNS, ...KITS]) expect(keepClear(point, 1)).toEqual(point);
});

test('a bolt hurts the first ship in its way, and not its own', () => {
  const { world, players } = arrange({ x: 2, y: 0 }, { x: 7, y: 0 }, { x: 10, y: 0 });
  players[0].hold({ fire: true });
  players[0].hold({}, 30);
  expect(players.map(({ health }) => health())).toEqual([100, 83, 100]);
  expect(world.query(Bolt).count()).toBe(0);
});

test('the rail pierces ships, and then must cool', () => {
  const { match, players } = arrange({ x: 2, y: 0 }, { x: 7, y: 0 }, { x: 10, y: 0 }, { x: 0, y: 2 });
  players[0].hold({ rail: true });
  expect(match.posted(Beam)).toHaveLength(1);
  players[0].hold({ rail: true });
  expect(players.map(({ health }) => health())).toEqual([100, 45, 45, 100]);
});

test('a wall stops both weapons', () => {
  const [ada, bob] = arrange({ x: 12, y: 0 }, { x: 17.4, y: 0 }).players;
  ada.hold({ fire: true, rail: true }, 60);
  expect(bob.health()).toBe(100);
});

test('a kill is scored once, and the victim comes back by teleport, whole and shielded for a while', () => {
  const { match, world, players } = arrange({ x: 2, y: 0 }, { x: 7, y: 0 });
  const [ada, bob] = players;
  ada.hold({ fire: true }, 90);
  expect(world.has(bob.ship, Wrecked)).toBe(true);
  bob.hold({ x: 1, aim: Math.PI, fire: true }, 30);
  expect([bob.place().x, ada.health()]).toEqual([7, 100]);
  expect([ada.pilot().kills, bob.pilot().deaths]).toEqual([1, 1]);

  ada.hold({}, 0);
  bob.hold({}, 90);
  expect(SPAWNS).toContainEqual(bob.place());
  expect(world.has(bob.ship, Teleported)).toBe(true);
  world.insert(bob.ship, Position({ x: 7, y: 0 }));
  ada.hold({ rail: true });
  expect(bob.health()).toBe(100);
  match.advance(90);
  ada.hold({ rail: true });
  expect(bob.health()).toBe(45);
});

test('a repair kit heals one ship, and restocks in ten seconds', () => {
  const { match, world, players } = arrange(KITS[0], KITS[0]);
  for (const { ship } of players) world.getMut(ship, Ship).health = 10;
  match.advance(590);
  expect(players.map(({ health }) => health())).toEqual([100, 10]);
  match.advance(20);
  expect(players[1].health()).toBe(100);
});

test('the round goes to the most kills, and the scores start again', () => {
  const { match, world, players } = arrange({ x: 2, y: 0 }, { x: 7, y: 0 });
  const { pilot } = world.get(players[1].ship, Ship);
  world.getMut(pilot, Pilot).kills = 3;
  world.resourceMut(Round).clock.stop();
  match.advance();
  expect(match.posted(Victory)).toEqual([{ pilot }]);
  expect(players[1].pilot().kills).toBe(0);
});

test('bots make way as people join, and return as they leave', () => {
  const match = simulate(game);
  const census = () => {
    match.advance(10);
    const pilots = [...match.world.query(Pilot)];
    expect(match.world.query(Ship).count()).toBe(pilots.length);
    return { all: pilots.length, bots: pilots.filter(([{ isBot }]) => isBot).length };
  };
  match.join();
  expect(census()).toEqual({ all: 8, bots: 7 });
  const crowd = Array.from({ length: 9 }, () => match.join());
  expect(census()).toEqual({ all: 10, bots: 0 });
  for (const player of crowd) match.leave(player);
  expect(census()).toEqual({ all: 8, bots: 7 });
});

test('bots find each other and fight', () => {
  const match = simulate(game, { seed: 1 });
  match.advance(900);
  expect([...match.world.query(Pilot)].filter(([{ kills }]) => kills > 0).length).toBeGreaterThanOrEqual(3);
});
