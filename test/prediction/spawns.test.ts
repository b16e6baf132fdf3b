import { component, effect, field, mut, Owner, Prediction, query, system } from 'retick';
import { expect, test } from 'vitest';
import { Controls, Drift, Position, Presses, Sprite, walkMatch } from '../support/walk.ts';
import { corrections, frames, heard, lives, NONE, settled } from '../support/watch.ts';

const Shot = component('Shot', { ticksLeft: field.int(), luck: field.int() });
/** Only the server knows of it, so a client predicts shots that it refuses. */
const Jammed = component('Jammed', {}, { sync: 'server' });
const Puff = effect('Puff');

/** `lifetimes(n)` gives the shots of a player's nth press. */
function shooting(lifetimes, settings = {}) {
  const fire = system('fire', { all: query(mut(Presses), Controls, Owner, Position) }, ({ all, commands, world }) =>
    all.each(({ count }, { fire }, { player }, { x }, entity) => {
      if (!fire || world.has(entity, Jammed)) return;
      for (const ticksLeft of lifetimes(count)) {
        const luck = world.random('luck', player).int(0, 1e6);
        commands.spawn(Shot({ ticksLeft, luck }), Position({ x }), Drift({ speed: 2 }), Owner({ player }));
      }
    }),
  );
  const age = system('age', { shots: query(mut(Shot)) }, ({ shots, commands }) =>
    shots.each((shot, entity) => shot.ticksLeft-- === 0 && commands.despawn(entity)),
  );
  return walkMatch({ systems: [fire, age], components: [Jammed], ...settings });
}

test('a shot shows in the next frame, and is the entity that the server then spawns', () => {
  const match = shooting(() => [60]);
  const player = settled(match, { latencyMs: 200 });
  const seen = corrections(player);
  player.client.press('fire');
  match.advance(34);
  const [shot] = player.client.view.query(Shot).entities();
  expect([player.client.view.isPredicted(shot), match.world.exists(shot)]).toEqual([true, false]);
  player.client.view.insert(shot, Sprite({ frame: 7 }));
  match.advance(400);
  expect(match.world.query(Shot).entities()).toEqual([shot]);
  expect(player.client.view.get(shot, Sprite).frame).toBe(7);
  expect(seen()).toEqual(NONE);
});

test('at 150 ms, shots that live 1 to 20 ticks, two in one tick, leave no duplicate, ghost or correction', () => {
  const match = shooting((count) => [count, 21 - count]);
  const player = settled(match, { latencyMs: 150, framesPerSecond: 144 });
  const [seen, entities] = [corrections(player), lives(player)];
  const drawn = frames(player, (view) => view.query(Shot).count());
  for (let count = 0; count < 20; count++) {
    player.client.press('fire');
    match.advance(70);
  }
  match.advance(1000);
  expect([...entities.values()]).toEqual(Array(40).fill(['appeared', 'despawned']));
  expect(drawn.at(-1)).toBe(0);
  expect(seen()).toEqual(NONE);
});

test('a refused shot vanishes, and ids, random numbers and queries match a run that never fired', () => {
  const run = (fires) => {
    const match = shooting(() => [200]);
    const player = settled(match, { latencyMs: 150 });
    const { client, avatar } = player;
    const entities = lives(player);
    match.onServer((world) => world.commands.insert(avatar, Jammed));
    if (fires) client.press('fire');
    match.advance(500);
    match.onServer((world) => world.commands.remove(avatar, Jammed));
    client.press('fire');
    match.advance(50);
    const predicted = client.view.query(Shot).entities();
    match.advance(1000);
    const shots = (world) => [...world.query(Shot)].map(([{ luck }, entity]) => [entity, luck]);
    return { fates: [...entities.values()], predicted, drawn: shots(client.view), real: shots(match.world) };
  };
  const [fired, quiet] = [run(true), run(false)];
  expect(fired.fates).toEqual([['appeared', 'withdrawn'], ['appeared']]);
  expect({ ...fired, fates: quiet.fates }).toEqual(quiet);
  expect(fired.drawn).toEqual(fired.real);
  expect(fired.predicted).toEqual([fired.real[0][0]]);
});

test.each(['up', undefined])('shots whose inputs are late keep their identities, with a stall %s', (direction) => {
  const match = shooting(() => [90]);
  const player = settled(match, { latencyMs: 100 });
  const entities = lives(player);
  player.link.stall(600, direction);
  for (let count = 0; count < 6; count++) {
    player.client.press('fire');
    match.advance(50);
  }
  match.advance(700);
  expect(match.stats.lateInputs).toBeGreaterThan(20);
  expect(match.world.query(Shot).entities()).toEqual([...entities.keys()]);
  match.advance(2000);
  expect([...entities.values()]).toEqual(Array(6).fill(['appeared', 'despawned']));
});

test("another player's shot comes and goes once, whether or not it is predicted", () => {
  for (const predict of ['owned', 'all']) {
    const match = shooting(() => [30], { predict });
    const [watcher, shooter] = [settled(match, { latencyMs: 120 }), settled(match, { latencyMs: 60 })];
    const entities = lives(watcher);
    shooter.client.press('fire');
    match.advance(1200);
    expect([...entities.values()], predict).toEqual([['appeared', 'despawned']]);
  }
});

test('a mispredicted death is undone, with the same identity and client-only data', () => {
  const doom = system('doom', { all: query(mut(Presses)) }, ({ all, commands, world }) =>
    all.each(({ count }, entity) => count === 1 && !world.has(entity, Jammed) && commands.despawn(entity)),
  );
  const match = walkMatch({ systems: [doom], components: [Jammed] });
  const player = settled(match, { latencyMs: 150 });
  const { client, avatar } = player;
  const entities = lives(player);
  client.view.insert(avatar, Sprite({ frame: 3 }));
  match.onServer((world) => world.commands.insert(avatar, Jammed));
  client.press('fire');
  // For all this time, each resimulation kills it again.
  match.advance(2500);
  expect([client.view.exists(avatar), client.confirmed.exists(avatar)]).toEqual([false, true]);
  match.onServer((world) => {
    world.getMut(avatar, Presses).count = 0;
  });
  match.advance(300);
  expect([...entities]).toEqual([[avatar, ['despawned', 'appeared']]]);
  expect(client.view.get(avatar, Sprite).frame).toBe(3);
});

test('what a predicted system spawns for nobody waits for the server, and so does its effect', () => {
  const drop = system('drop', { all: query(mut(Presses), Controls) }, ({ all, commands, world }) =>
    all.each((_, { fire }) => fire && world.emit(Puff(), commands.spawn(Position, Prediction({ by: 'nobody' })))),
  );
  const match = walkMatch({ systems: [drop], effects: [Puff] });
  const player = settled(match, { latencyMs: 150 });
  const [seen, entities, puffs] = [corrections(player), lives(player), heard(player, Puff)];
  player.client.press('fire');
  match.advance(100);
  expect(entities.size).toBe(0);
  match.advance(900);
  const [dropped] = match.world.query(Prediction).entities();
  expect([...entities]).toEqual([[dropped, ['appeared']]]);
  expect(puffs).toMatchObject([{ entity: dropped, isPredicted: false }]);
  expect(seen()).toEqual(NONE);
});
