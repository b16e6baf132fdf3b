import { component, defineGame, field, mut, Owner, query, simulate, system } from 'retick';
import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { Room } from '../../server/room/room.ts';
import { saveState } from '../../shared/sim/save.ts';
import { corrections, NONE, settled } from '../support/watch.ts';

const Controls = component('Controls', {
  throttle: field.int(-1, 1),
  aim: field.int(0, 359).sticky(),
  fire: field.press(),
  exit: field.press(),
});
const Car = component('Car', { distance: field.int(), shots: field.list(field.int()) });

const drive = system('drive', { cars: query(mut(Car), Controls) }, ({ cars, commands }) =>
  cars.each((car, { throttle, aim, fire, exit }, entity) => {
    if (throttle !== 0) car.distance += throttle;
    if (fire) car.shots.push(aim);
    if (exit) commands.remove(entity, Owner);
  }),
);
const cars = (settings = {}) =>
  defineGame({ name: 'cars', input: Controls, systems: [drive], onJoin: (player) => player.spawn(Car), ...settings });

describe('an entity that loses its owner', () => {
  const driving = (settings) => {
    const local = simulate(cars(settings));
    const player = local.join();
    local.input(player, { throttle: 1, aim: 90 });
    local.advance(5);
    const [car] = local.world.ownedBy(player);
    const controlsLater = () => {
      local.advance(2);
      return local.world.get(car, Controls).toObject();
    };
    return { local, world: local.world, player, car, controlsLater };
  };

  test.each([
    ['by a system', ({ local, player }) => local.input(player, { throttle: 1, aim: 90, exit: true })],
    ['between ticks', ({ world, car }) => world.remove(car, Owner)],
    ['in onLeave', ({ local, player }) => local.leave(player)],
    ['to an Owner of 0', ({ world, car }) => (world.getMut(car, Owner).player = 0)],
    ['to a player who is not there', ({ world, car }) => world.insert(car, Owner({ player: 99 }))],
  ])('%s lets go of all but its sticky controls', (_, disown) => {
    const scene = driving({ onLeave: (player, world) => world.remove(world.ownedBy(player)[0], Owner) });
    disown(scene);
    expect(scene.controlsLater()).toEqual({ throttle: 0, aim: 90, fire: false, exit: false });
  });

  test.each([
    ['removed', (world, car) => world.remove(car, Owner)],
    ['rewritten', (world, car) => world.insert(car, Owner({ player: 0 }))],
  ])("can be steered by the game's own code from then on, once its Owner is %s", (_, disown) => {
    const { world, car, controlsLater } = driving();
    disown(world, car);
    world.getMut(car, Controls).throttle = -1;
    expect([controlsLater().throttle, controlsLater().throttle]).toEqual([-1, -1]);
  });

  test('stops where its driver predicted', () => {
    const match = createMatch(cars());
    const player = settled(match, { latencyMs: 150 });
    player.controls = { throttle: 1 };
    match.advance(300);
    const seen = corrections(player);
    player.client.press('exit');
    match.advance(50);
    const { distance } = player.client.view.get(player.avatar, Car);
    match.advance(2000);
    expect([match.world.get(player.avatar, Car).distance, seen().mispredictions]).toEqual([distance, []]);
  });
});

describe('a sticky control', () => {
  test.each([
    ['a hidden tab', (player) => player.pause(3000)],
    ['a stall', ({ link }) => link.stall(3000)],
    ['a reconnection', ({ link }) => link.disconnect(1000)],
  ])('keeps its value through %s, while the others are let go', (_, fault) => {
    const match = createMatch(cars());
    const player = settled(match, { latencyMs: 80 });
    player.controls = { throttle: 1, aim: 200 };
    match.advance(300);
    fault(player);
    const seen = new Set();
    for (let step = 0; step < 400; step++) {
      match.advance(10);
      const { throttle, aim } = match.world.get(player.avatar, Controls);
      seen.add(`${throttle} ${aim}`);
    }
    expect([...seen]).toEqual(['1 200', '0 200']);
  });

  test('keeps its value in a room that is taken up again', () => {
    const { room, world, ...match } = createMatch(cars());
    const player = settled(match);
    player.controls = { throttle: 1, aim: 200 };
    match.advance(300);
    const authority = { seed: 0, state: saveState(room.simulation.store) };
    const seating = { seats: [{ id: 1, userId: 'ada' }], lastPlayer: 1 };
    const recovered = new Room(room.blueprint, { ...room.settings, authority, seating, recorder: undefined }, 0);
    recovered.update(100);
    expect(recovered.tick).toBeGreaterThan(world.tick);
    expect(recovered.simulation.world.get(player.avatar, Controls).toObject()).toMatchObject({ throttle: 0, aim: 200 });
  });

  test('is no other schema to a recording or an older page, and cannot be a press', () => {
    expect(field.int(0, 9).sticky().default(3).spec).toMatchObject({ signature: 'int(0, 9)=3', isSticky: true });
    expect(() => field.press().sticky()).toThrow('A press field cannot be sticky');
  });
});

describe('a press acts with the controls that it was made with', () => {
  const shotsOf = ({ world }, { avatar }) => world.get(avatar, Car).shots.toArray();

  test.each([0, 150, 600])('when it is held up for %i ms', (stallMs) => {
    const match = createMatch(cars());
    const player = settled(match, { latencyMs: 80 });
    player.link.stall(stallMs, 'up');
    for (const aim of [10, 20, 30]) {
      player.controls = { aim, fire: true };
      match.advance(20);
      player.controls = { aim: 180 };
      match.advance(20);
    }
    match.advance(1500);
    expect(shotsOf(match, player)).toEqual([10, 20, 30]);
  });

  test('when the aim moves on before the next tick is made', () => {
    const match = createMatch(cars({ tickRate: 10 }));
    const player = settled(match, { latencyMs: 80, framesPerSecond: 200 });
    const seen = corrections(player);
    for (const aim of [10, 20, 30]) {
      player.controls = { aim, fire: true };
      match.advance(5);
      player.controls = { aim: 180 };
      match.advance(5);
    }
    match.advance(1000);
    expect([shotsOf(match, player), seen()]).toEqual([[10, 20, 30], NONE]);
  });
});
