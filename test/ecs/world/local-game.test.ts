import { component, effect, field, message, mut, query, resource, system } from 'retick';
import { expect, test } from 'vitest';
import { Health, Position, start } from '../support.ts';

const Controls = component('Controls', { x: field.int(-1, 1), fire: field.press() });
const Bang = effect('Bang', { x: field.int() });
const Say = message('Say', { text: field.string() });
const Kick = message('Kick', {}, { from: 'server' });

function walk(options) {
  const heard = [];
  const move = system('move', { players: query(mut(Position), Controls) }, ({ players, world }) =>
    players.each((position, controls) => {
      position.x += controls.x;
      if (controls.fire) world.emit(Bang({ x: position.x }));
    }),
  );
  const listen = ({ said }) => said.each(({ text }, from) => heard.push(`${from}: ${text}`));
  const systems = [move, system('listen', { said: Say }, listen, { on: 'server' })];
  const rules = { input: Controls, systems, effects: [Bang], messages: [Kick], joinOptions: { x: field.int() } };
  return { heard, game: start({ ...rules, onJoin: (player) => player.spawn(Position(player.options)) }, options) };
}

test('players join, steer and leave; held controls last, and a press acts once', () => {
  const { game } = walk();
  const player = game.join({ x: 10 });
  game.input(player, { x: 1, fire: true });
  game.advance();
  expect(game.posted(Bang)).toEqual([{ x: 11 }]);
  expect(() => game.posted(effect('Thud'))).toThrow("one of the game's effects or messages, but got Thud");
  game.advance();
  const [avatar] = game.world.ownedBy(player);
  expect([game.posted(Bang), game.world.get(avatar, Position).x]).toEqual([[], 12]);
  game.leave(player);
  game.advance();
  expect(game.world.exists(avatar)).toBe(false);
});

test('messages reach a system with their sender', () => {
  const { game, heard } = walk();
  game.send(Say({ text: 'hello' }), game.join());
  game.send(Say({ text: 'welcome' }));
  game.advance(2);
  expect(heard).toEqual(['1: hello', 'server: welcome']);
});

test('a rewind takes back joins and inputs too, so the same calls give the same game', () => {
  const { game } = walk();
  const first = game.join();
  game.input(first, { x: 1, fire: true });
  game.advance();
  const play = () => {
    const posted = game.posted(Bang);
    game.advance();
    game.input(first, { x: -1 });
    const second = game.join();
    game.advance(2);
    game.leave(first);
    return [posted, second, game.checksum()];
  };
  const expected = play();
  for (let count = 0; count < 2; count++) {
    game.rewindTo(1);
    expect(play()).toEqual(expected);
  }
});

test('random numbers follow from the seed, the tick and the keys, and room options fill their resource', () => {
  const Rules = resource('Rules', { goal: field.int() });
  const draw = (seed, ticks, key) => {
    const game = start({ roomOptions: Rules }, { seed, roomOptions: { goal: 3 } });
    game.advance(ticks);
    expect(game.world.resource(Rules).goal).toBe(3);
    return game.world.random(key).float();
  };
  expect(draw(1, 1, 'a')).toBe(draw(1, 1, 'a'));
  expect(new Set([draw(1, 1, 'a'), draw(2, 1, 'a'), draw(1, 2, 'a'), draw(1, 1, 'b')]).size).toBe(4);
});

test('history and storage stay bounded while entities come and go', () => {
  const churn = system('churn', { all: query(mut(Health)) }, ({ all, commands }) => {
    all.each((health, entity) => ++health.hp === 3 && commands.despawn(entity));
    commands.spawn(Health);
  });
  const game = start({ systems: [churn] }, { historyTicks: 4 });
  for (let count = 0; count < 1000; count++) {
    game.advance(3);
    game.rewindTo(game.world.tick - 1);
  }
  const { entities, despawns, history } = game.world.store;
  expect(entities.slotCount).toBeLessThan(16);
  expect(despawns.size).toBeLessThan(600);
  expect(history.ticks).toEqual([1997, 1998, 1999, 2000]);
});

test('misuse of a local game names the remedy', () => {
  const { game } = walk({ historyTicks: 2 });
  const player = game.join();
  game.advance(5);
  expect(() => game.rewindTo(2)).toThrow('Cannot rewind to tick 2: history holds ticks 3 to 5.');
  expect(() => game.rewindTo(6)).toThrow('Cannot rewind to tick 6');
  expect(() => walk({ historyTicks: 0 }).game.rewindTo(0)).toThrow('Pass historyTicks');
  expect(() => game.input(7, {})).toThrow('There is no player 7');
  expect(() => game.input(player, { y: 1 })).toThrow('Controls has no field "y"');
  expect(() => game.send(Kick(), player)).toThrow('Only the server may send Kick');
  expect(() => game.send(message('Other')())).toThrow('Add it to the messages');
  expect(() => game.world.emit(effect('Other')())).toThrow('Add it to the effects');
  expect(() => walk({ history: 1 })).toThrow('simulate has no option "history"');
});
