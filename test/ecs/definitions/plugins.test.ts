import { component, defineGame, effect, field, message, observer, plugin, query, simulate, system } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';

function parts() {
  const log = [];
  const part = (name, more = {}) => ({
    systems: [system(name, {}, () => log.push(`${name} runs`))],
    setup: () => log.push(`${name} sets up`),
    onJoin: () => log.push(`${name} greets`),
    ...more,
  });
  return { log, part };
}

test('a plugin comes once, after those that it lists and before the rules that list it', () => {
  const { log, part } = parts();
  const base = plugin('base', part('base'));
  const [left, right, secret] = ['left', 'right', 'secret'].map((name) =>
    plugin(name, part(name, { plugins: [base] })),
  );
  const game = defineGame({ name: 'parts', ...part('game', { plugins: [left, right, left] }) });
  const local = simulate(game.extend(part('more', { plugins: [secret, right] })).withSettings({ maxPlayers: 2 }));
  local.join();
  local.advance();
  const order = ['base', 'left', 'right', 'game', 'secret', 'more'];
  expect(log).toEqual(['sets up', 'greets', 'runs'].flatMap((what) => order.map((name) => `${name} ${what}`)));
});

test("a game's system can be placed among a plugin's", () => {
  const [first, second] = ['first', 'second'].map((name) => system(name, {}, () => {}));
  const systems = [system('between', {}, () => {}, { before: second })];
  const game = defineGame({ name: 'order', plugins: [plugin('two', { systems: [first, second] })], systems });
  expect(simulate(game).stepping.systems).toEqual(['first', 'between', 'second']);
});

test("a plugin's components, observers, messages and effects cross the network, and an extension's stay behind", () => {
  const Note = component('Note', { text: field.string() });
  const Say = message('Say', { text: field.string() });
  const Ding = effect('Ding');
  const ring = observer('ring', { add: Note }, (_, __, world) => world.emit(Ding()));
  const worlds = new Set();
  const chat = plugin('chat', { components: [Note], messages: [Say], effects: [Ding], observers: [ring] });
  const post = system('post', { said: Say, notes: query(Note) }, ({ said, commands, world }) => {
    worlds.add(world);
    said.each((values) => commands.spawn(Note(values)));
  });
  const game = defineGame({ name: 'chat', plugins: [chat] });
  const match = createMatch(game.extend({ plugins: [plugin('posting', { plugins: [chat], systems: [post] })] }));
  const { client } = match.join();
  let dings = 0;
  client.onEffect(Ding, () => dings++);
  client.send(Say({ text: 'hi' }));
  match.advance(1000);
  expect([client.view.query(Note).single()[0].text, dings, [...worlds]]).toEqual(['hi', 1, [match.world]]);
});

test("a plugin's version is in the handshake, unless only the server has the plugin", () => {
  const level = (version) => plugin('level', { version });
  const plain = defineGame({ name: 'levels' });
  expect(
    defineGame({ name: 'levels', plugins: [level('a')] })
      .blueprint.describe()
      .get('plugin level'),
  ).toBe('a');
  expect(plain.extend({ plugins: [level('a')] }).blueprint.describe()).toEqual(plain.blueprint.describe());
  expect(defineGame({ name: 'levels', plugins: [level()] }).blueprint.describe()).toEqual(plain.blueprint.describe());
});

const withPlugins = (...plugins) => defineGame({ name: 'bad', plugins });

test.each([
  [() => withPlugins(plugin('a', {}), plugin('a', {})), 'Two different plugins are called a'],
  [() => withPlugins(() => plugin('a', {})), 'one is a function. Call it to get its plugin.'],
  [() => withPlugins({ systems: [] }), 'must be made with plugin(), but one is an object'],
  [() => plugin('a', { tickRate: 30 }), 'Plugin a has no option "tickRate"'],
  [() => plugin('a', { systems: system('s', {}, () => {}) }), 'Plugin a: systems must be an array'],
  [() => plugin('a', { version: 2 }), 'The version of plugin a must be a string'],
  [() => plugin({}), "A plugin's name must be"],
  [() => withPlugins().extend({ plugins: [plugin('a', { messages: [message('Hi')] })] }), 'Clients do not know Hi'],
])('%s is refused', (define, text) => expect(define).toThrow(text));
