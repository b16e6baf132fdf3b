// The least game in which something moves: a player walks along x at one unit a tick. Tests add what they need.
import { component, defineGame, field, mut, query, system } from 'retick';
import { createMatch } from 'retick/testing';

export const Position = component('Position', { x: field.fixed(0.01) }, { interpolate: true });
export const Controls = component('Controls', { x: field.int(-1, 1), fire: field.press() });
export const Presses = component('Presses', { count: field.int() });
/** Moves by itself, by `speed` in each tick. */
export const Drift = component('Drift', { speed: field.fixed(0.01) });
export const Sprite = component('Sprite', { frame: field.int() }, { sync: 'client' });

const walk = system('walk', { players: query(mut(Position), mut(Presses), Controls) }, ({ players }) =>
  players.each((position, presses, { x, fire }) => {
    if (x !== 0) position.x += x;
    if (fire) presses.count++;
  }),
);

const drift = system('drift', { all: query(mut(Position), Drift) }, ({ all }) =>
  all.each((position, { speed }) => {
    position.x += speed;
  }),
);

export const spawnRock = (commands) => commands.spawn(Position, Drift({ speed: 1 }));

export const walkGame = ({ systems = [], components = [], ...settings } = {}) =>
  defineGame({
    name: 'walk',
    input: Controls,
    systems: [walk, drift, ...systems],
    components: [Sprite, ...components],
    onJoin: (player) => void player.spawn(Position, Presses),
    ...settings,
  });

/** A match of it. `onServer(act)` calls `act` with the server's world at the end of the next tick. */
export function walkMatch({ systems = [], ...settings } = {}, options = {}) {
  const queue = [];
  const run = ({ world }) => {
    for (const act of queue.splice(0)) act(world);
  };
  const backstage = system('backstage', {}, run, { on: 'server' });
  const match = createMatch(walkGame({ systems: [...systems, backstage], ...settings }), options);
  return Object.assign(match, { onServer: (act) => void queue.push(act) });
}
