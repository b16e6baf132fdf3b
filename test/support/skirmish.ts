// A small game that uses most of what the netcode offers, for tests that need one.
import {
  Added,
  Changed,
  component,
  defineGame,
  effect,
  field,
  message,
  mut,
  Owner,
  query,
  resource,
  system,
  With,
  when,
} from 'retick';

export const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) }, { interpolate: true });
export const Controls = component('Controls', { x: field.int(-1, 1), y: field.int(-1, 1), fire: field.press() });
export const Shot = component('Shot', { speed: field.fixed(0.01), ticksLeft: field.int(0, 255) });
export const Ammo = component('Ammo', { fired: field.int() }, { sync: 'owner' });
export const Tally = component('Tally', { moves: field.int(), born: field.int() });
export const Chat = resource('Chat', { lines: field.list(field.string(16), 8) });
export const Bang = effect('Bang', { x: field.fixed(0.01) });
export const Say = message('Say', { text: field.string(16) });

const move = system('move', { players: query(mut(Position), Controls) }, ({ players, dt }) => {
  players.each((position, controls) => {
    position.setIfNeq({ x: position.x + controls.x * 6 * dt, y: position.y + controls.y * 6 * dt });
  });
});

const fire = system(
  'fire',
  { players: query(Position, Controls, Owner, mut(Ammo)) },
  ({ players, commands, world }) => {
    players.each(({ x, y }, controls, { player }, ammo, entity) => {
      if (!controls.fire) return;
      ammo.fired++;
      const random = world.random('shot', player);
      commands.spawn(
        Position({ x, y }),
        Owner({ player }),
        Shot({ speed: random.range(5, 20), ticksLeft: random.int(1, 20) }),
      );
      world.emit(Bang({ x }), entity);
    });
  },
);

const fly = system('fly', { shots: query(mut(Position), mut(Shot)) }, ({ shots, commands, dt }) => {
  shots.each((position, shot, entity) => {
    position.x += shot.speed * dt;
    if (--shot.ticksLeft === 0) commands.despawn(entity);
  });
});

const countMoves = system(
  'countMoves',
  { moved: query(mut(Tally), Changed(Position)) },
  ({ moved }) => moved.each((tally) => void tally.moves++),
  { runIf: when.every(3) },
);

const countShots = system(
  'countShots',
  { born: query(Owner, Added(Shot)), players: query(mut(Tally), Owner, With(Controls)) },
  ({ born, players }) => {
    born.each((owner) => players.each((tally, { player }) => void (player === owner.player && tally.born++)));
  },
  { before: 'fly' },
);

const chat = system(
  'chat',
  { said: Say, log: mut(Chat) },
  ({ said, log, world }) => {
    said.each(({ text }) => {
      if (log.lines.length === 8) log.lines.splice(0, 1);
      log.lines.push(text);
      world.tell('everyone', Say({ text }));
    });
  },
  { on: 'server' },
);

export const skirmish = (settings = {}) =>
  defineGame({
    name: 'skirmish',
    input: Controls,
    systems: [move, fire, fly, countMoves, countShots, chat],
    effects: [Bang],
    messages: [Say],
    onJoin: (player) => void player.spawn(Position({ x: player.id }), Ammo, Tally),
    ...settings,
  });
