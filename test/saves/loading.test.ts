import { readFileSync } from 'node:fs';
import { component, defineGame, field, Parent, relation, resource, simulate } from 'retick';
import { createMatch, verifyReplay } from 'retick/testing';
import { expect, test } from 'vitest';
import { Audit, Barn, Crop, Farmer, farm, Place, playFarm } from './farm.ts';

const save = readFileSync(new URL('version-1.save', import.meta.url));
const later = (components, rules = {}) => defineGame({ name: 'farm', version: '2', components, ...rules });
const ALL = [Place, Crop, Farmer, Barn, Audit];
const withPlace = (fields, rules?) => later([component('Place', fields), ...ALL.slice(1)], rules);
const placeIn = ({ world }) => world.inspect(world.named('well')).Place;

test.each([
  ['of format 1', save],
  ["of today's format", playFarm().save()],
])('a save %s goes on with its references, timers, lists and unread news', (_, save) => {
  const { world, advance, join, loadWarnings } = simulate(farm, { save });
  const [well, crop] = [world.named('well'), world.named('crop')];
  expect([world.tick, loadWarnings, world.query(Farmer).count()]).toEqual([25, [], 1]);
  expect(world.inspect(crop)).toMatchObject({ Crop: { kind: 'kale', well, harvests: [20] }, Parent: { entity: well } });
  expect(world.resource(Barn).toObject()).toEqual({
    stock: new Map([
      ['rye', 4],
      ['kale', 2],
    ]),
    plan: Uint8Array.of(0, 127, 255),
  });
  const { edits } = world.resource(Audit);

  advance(15);
  expect([...world.get(crop, Crop).harvests]).toEqual([20, 40]);
  expect(world.resource(Audit).toObject()).toEqual({ edits: edits + 2, gifts: 3 });
  expect([world.query(Farmer).count(), join()]).toEqual([0, 2]);
  expect(world.spawn()).toBeGreaterThan(crop + 1);
  world.despawn(well);
  expect(world.exists(crop)).toBe(false);
});

test('a later game may add, drop and reorder components, fields and choices, and is told what was dropped', () => {
  const NewPlace = component('Place', { z: field.int().default(7), x: field.fixed(0.001) });
  const NewCrop = component('Crop', { ...Crop.fields, kind: field.enum(['oats', 'kale', 'rye']) });
  const Weather = resource('Weather', { rain: field.int().default(2) });
  const local = simulate(later([Weather, Barn, NewCrop, component('Pest'), NewPlace]), { save });
  const { world } = local;
  expect([placeIn(local), world.get(world.named('crop'), NewCrop).kind]).toEqual([{ z: 7, x: 1.25 }, 'kale']);
  expect(world.resource(Weather).rain).toBe(2);
  expect(local.loadWarnings).toEqual(
    ['the resource Audit', 'Place.y', 'the component Farmer', 'an unread Gift'].map((what) =>
      expect.stringContaining(`Dropped ${what},`),
    ),
  );
});

test.each([
  ['another type', { x: field.string(), y: field.int() }],
  ['a coarser step', { x: field.int(), y: field.int() }],
  ['a narrower range', { x: field.fixed(0.01, { max: 1 }), y: field.int() }],
])('a field of %s takes a migration', (_, fields) => {
  expect(() => simulate(withPlace(fields), { save })).toThrow(/Place\.x does not fit.*1\.25.*migrate/);
});

test('a migration renames, converts and adds, and may round but not clamp', () => {
  const migrate = (saved) => {
    if (saved.version !== '1') return;
    for (const { components } of saved.entities)
      if (components.Place) components.Place = { east: components.Place.x * 2.1, label: String(components.Place.y) };
    saved.entities.push({ components: { Name: { value: 'mill' } } });
  };
  const game = withPlace({ east: field.int(), label: field.string() }, { migrate });
  const local = simulate(game, { save });
  expect([placeIn(local), local.world.exists(local.world.named('mill'))]).toEqual([{ east: 3, label: '-3' }, true]);
  expect(local.loadWarnings[0]).toContain('Rounded Place.east');
  expect(simulate(game, { save: local.save() }).checksum()).toBe(local.checksum());
  const narrow = withPlace({ east: field.int(0, 1), label: field.string() }, { migrate });
  expect(() => simulate(narrow, { save })).toThrow('Place.east does not fit');
});

test.each([
  ['throws', () => JSON.parse('{'), 'migrate failed'],
  ['is async', async () => {}, 'migrate failed'],
  ['returns a copy', (saved) => ({ ...saved }), 'in place'],
  ['makes up an id', (saved) => void saved.entities.push({ id: 99, components: {} }), 'the id 99'],
])('a migration that %s is refused', (_, migrate, cause) => {
  expect(() => simulate(later(ALL, { migrate }), { save })).toThrow(cause);
});

test('a save that is cut or changed anywhere, is newer, or is foreign, is refused with the cause', () => {
  const load =
    (save, game = farm) =>
    () =>
      simulate(game, { save });
  for (let at = 0; at < save.length; at += at < 20 ? 1 : 7) {
    expect(load(save.subarray(0, at))).toThrow('damaged');
    expect(load(save.with(at, save[at] ^ 1))).toThrow(at < 8 ? 'not a saved world' : /damaged|Upgrade/);
  }
  expect(load(save.with(9, 2))).toThrow('format 2, and this release reads up to 1');
  expect(load(save, defineGame({ name: 'mine' }))).toThrow('"farm", not of "mine"');
  expect(load(save.toString('hex'))).toThrow('Uint8Array');
});

test("a loaded room's recording verifies, and its clients see the saved world", async () => {
  const records = [];
  const match = createMatch(farm, { save, record: (bytes) => records.push(bytes.slice()) });
  const { view } = match.join({ latencyMs: 60 }).client;
  match.advance(700);
  expect([...view.get(view.named('crop'), Crop).harvests].slice(0, 2)).toEqual([20, 40]);
  await match.close();
  expect(await verifyReplay(farm, Buffer.concat(records))).toMatchObject({ ok: true });
});

const saveOf = (type, values) => {
  const local = simulate(later([type]));
  local.world.spawn(type(values));
  return local.save();
};
const firstIn = ({ world }, type) => world.inspect(world.query(type).entities()[0]);
const Aim = (to) => component('Aim', { to });
const fine = field.vec2(field.fixed(0.01));

test.each([
  ['a coarser step', fine, field.vec2(field.fixed(1)), { x: 1.25, y: 9 }],
  ['a narrower range', fine, field.vec2(field.fixed(0.01, { max: 5 })), { x: 1.25, y: 9 }],
  ['fewer bits', field.quat(16), field.quat(8), { x: 0.1, y: 0.2, z: 0.3, w: 0.9 }],
])('a vector or a rotation of %s takes a migration, which may round but not clamp', (how, was, now, to) => {
  const [save, type] = [saveOf(Aim(was), { to }), Aim(now)];
  expect(() => simulate(later([type]), { save })).toThrow(/Aim\.to.* does not fit/);
  const migrated = () => simulate(later([type], { migrate() {} }), { save }).loadWarnings;
  if (how === 'a narrower range') expect(migrated).toThrow('Aim.to.y does not fit');
  else expect(migrated()).toEqual([expect.stringContaining('Rounded Aim.to')]);
});

test("a vector's part is dropped with a warning, and a new one is 0", () => {
  const [Flat, Deep] = [Aim(field.vec2()), Aim(field.vec3())];
  const flat = simulate(later([Flat]), { save: saveOf(Deep, { to: { x: 1, y: 2, z: 3 } }) });
  expect(flat.loadWarnings).toEqual([expect.stringContaining('Dropped Aim.to.z')]);
  expect(firstIn(simulate(later([Deep]), { save: flat.save() }), Deep).Aim.to).toEqual({ x: 1, y: 2, z: 0 });
});

test('what a component has come to require is added, and what was removed from an entity stays away', () => {
  const [Health, Mood] = ['Health', 'Mood'].map((name) => component(name, { level: field.int() }));
  const Cow = component('Cow', {}, { requires: [Mood] });
  const old = simulate(later([Cow]));
  old.world.remove(old.world.spawn(Cow), Mood);
  const NewCow = component('Cow', {}, { requires: [Mood, Health({ level: 7 })] });
  expect(firstIn(simulate(later([NewCow]), { save: old.save() }), NewCow)).toEqual({ Cow: {}, Health: { level: 7 } });

  const migrate = ({ entities }) => void entities.push({ components: { Cow: {} } });
  const { world } = simulate(later([NewCow], { migrate }), { save: old.save() });
  expect([world.query(Health).count(), world.query(Mood).count()]).toEqual([2, 1]);
});

test("an entity that a migration removes takes its children with it, and each relation's rule holds", () => {
  const [Likes, Owes] = [relation('Likes'), relation('Owes', {}, { onTargetDespawn: 'keep' })];
  const old = simulate(later([Likes, Owes]));
  const house = old.world.spawn();
  const lamp = old.world.spawn(Parent({ entity: old.world.spawn(Parent({ entity: house })) }));
  const cat = old.world.spawn(Likes({ entity: lamp }), Owes({ entity: house }));
  const migrate = ({ entities }) => void entities.shift();
  const { world, loadWarnings } = simulate(later([Likes, Owes], { migrate }), { save: old.save() });
  expect([world.exists(lamp), world.inspect(cat)]).toEqual([false, { Owes: { entity: house } }]);
  expect(loadWarnings).toEqual([expect.stringMatching(/Parent.*2 values/), expect.stringContaining('Likes')]);
});
