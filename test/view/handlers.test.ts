import { effect, field, message, mut, query, system, Without } from 'retick';
import { describe, expect, test } from 'vitest';
import { Controls, Position, Sprite, spawnRock, walkMatch } from '../support/walk.ts';
import { settled } from '../support/watch.ts';

const Say = message('Say', { n: field.int() });
const Bang = effect('Bang');
const fail = () => {
  throw new Error('oops');
};

function start(options = {}) {
  const said = [];
  const listen = system('listen', { all: Say }, ({ all }) => all.each(({ n }) => said.push(n)), { on: 'server' });
  const sound = system('sound', { all: query(Controls) }, ({ all, world }) =>
    all.each(({ fire }, entity) => fire && world.emit(Bang(), entity)),
  );
  const match = walkMatch({ systems: [listen, sound], messages: [Say], effects: [Bang] });
  const player = settled(match, { latencyMs: 100, ...options });
  return { match, player, client: player.client, said };
}

describe('a handler that throws costs no other handler', () => {
  test('its message', () => {
    const { match, client } = start();
    const heard = [];
    client.onMessage(Say, fail);
    client.onMessage(Say, ({ n }) => heard.push(n));
    match.onServer((world) => world.tell('everyone', Say({ n: 1 })));
    expect(() => match.advance(500)).toThrow('oops');
    expect(heard).toEqual([1]);
  });

  test('its effect, nor the mispredictions of that frame', () => {
    const { match, player, client } = start();
    const heard = [];
    client.onEffect(Bang, fail);
    client.onEffect(Bang, () => heard.push('bang'));
    client.onMisprediction(({ component }) => heard.push(component));
    match.onServer((world) => {
      world.getMut(player.avatar, Position).x = 9;
      world.emit(Bang(), player.avatar);
    });
    expect(() => match.advance(500)).toThrow('oops');
    expect(heard).toEqual(['bang', 'Position']);
  });
});

test('a function that was added twice is removed once at a time', () => {
  const { match, client } = start();
  const heard = [];
  const handler = ({ n }) => heard.push(n);
  client.onMessage(Say, handler);
  client.onMessage(Say, handler)();
  match.onServer((world) => world.tell('everyone', Say({ n: 1 })));
  match.advance(500);
  expect(heard).toEqual([1]);
});

test('a message that waited out a break can be answered from its handler', () => {
  const { match, player, client, said } = start();
  client.onMessage(Say, ({ n }) => client.send(Say({ n: n + 1 })));
  player.link.disconnect(500);
  match.advance(200);
  match.onServer((world) => world.tell('everyone', Say({ n: 1 })));
  match.advance(3000);
  expect(said).toEqual([2]);
});

test('a bad link setting is refused where it is written, and costs no snapshot', () => {
  const { match, client } = start();
  expect(() => Object.assign(client.link, { latencyMs: '50' })).toThrow('link.latencyMs must be a number');
  expect(() => Object.assign(client.link, { latency: 50 })).toThrow(TypeError);
  client.link.jitterMs = 5;
  match.advance(500);
  expect([client.state, { ...client.link }]).toMatchObject(['connected', { latencyMs: 0, jitterMs: 5 }]);
});

test('an async input function is refused, and not read as no input', () => {
  expect(() => start({ input: async () => ({ x: 1 }) })).toThrow('Controls cannot be a promise');
});

describe('a loop over the view', () => {
  function withRocks() {
    const { match, client } = start();
    match.onServer(({ commands }) => [1, 2, 3].map(() => spawnRock(commands)));
    match.advance(500);
    return { client, view: client.view, all: client.view.query(Position).entities() };
  }

  test('visits each entity once, though it adds components and asks the same query again', () => {
    const { view, all } = withRocks();
    const visited = [];
    view.each(Without(Sprite), (entity) => {
      view.insert(entity, Sprite);
      visited.push([entity, view.query(Without(Sprite)).count()]);
    });
    expect(visited).toEqual(all.map((entity, at) => [entity, all.length - at - 1]));
  });

  test('passes over an entity whose component it has removed', () => {
    const { view, all } = withRocks();
    for (const entity of all) view.insert(entity, Sprite);
    const visited = [];
    view.each(Sprite, (_, entity) => {
      view.remove(all[1], Sprite);
      visited.push(entity);
    });
    expect(visited).toEqual(all.filter((entity) => entity !== all[1]));
  });

  test("or the confirmed state cannot write the server's values", () => {
    const { client, view } = withRocks();
    for (const world of [view, client.confirmed]) {
      expect(() => world.each(mut(Position), () => {})).toThrow(/(cannot write |mut\()Position/);
    }
  });
});

test('a handler for the wrong kind of thing is told which kind to give', () => {
  const { client } = walkMatch({ effects: [Bang] }).join();
  expect(() => client.onMessage(Bang, fail)).toThrow('Give one made with message().');
  expect(() => client.onMessage(Say, fail)).toThrow('List it in defineGame.');
});
