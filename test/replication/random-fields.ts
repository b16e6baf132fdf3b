// Components of random shapes, with makers of their values and of edits to them.
import { component, field, resource } from 'retick';

export const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

const text = (random) => times(random.int(0, 4), () => random.pick(['a', 'é', '\ud83d', '\0'])).join('');
/** Mostly small numbers, so that trends and small surprises come up, and sometimes the ends of the range. */
const number = (type, min, max) => ({
  type,
  make: (random) => random.pick([min, max, random.range(min, max), random.int(-4, 4), random.int(0, 40)]),
  next: (old, random) => old + random.pick([1, 1, 1, -2, 7]),
});

const vector = (type, parts) => ({
  type,
  make: (random) => Object.fromEntries([...parts].map((part) => [part, random.pick([1, random.range(-9, 9)])])),
  next: (old) => ({ ...old, x: old.x + 0.25 }),
});

const KEYS = [
  { type: field.int(0, 9), make: (random) => random.int(0, 9) },
  { type: field.string(), make: text, next: (old, random) => (old + text(random)).slice(-40) },
];
const LEAVES = [
  ...KEYS,
  number(field.int(), -(2 ** 31), 2 ** 31 - 1),
  number(field.int(0, 2 ** 32 - 1), 0, 2 ** 32 - 1),
  number(field.int(-7, 100), -7, 100),
  number(field.int(5, 6), 5, 6),
  number(field.fixed(0.01), -2e7, 2e7),
  number(field.fixed(0.5, { min: -10, max: 700 }), -10, 700),
  number(field.angle(), -4, 4),
  number(field.angle(6), -4, 4),
  { type: field.float32(), make: (random) => random.pick([random.float(), -Infinity, 0]) },
  { type: field.float64(), make: (random) => random.pick([random.float(), 1e300, 0]) },
  vector(field.vec2(), 'xy'),
  vector(field.vec3(field.fixed(0.01)), 'xyz'),
  vector(field.quat(), 'xyzw'),
  { type: field.bool(), make: (random) => random.chance(0.5) },
  { type: field.press(), make: (random) => random.chance(0.5) },
  { type: field.enum(['a', 'b', 'c']), make: (random) => random.pick(['a', 'b', 'c']) },
  // Alive, dead, hidden or not yet born, as it happens.
  { type: field.entity(), make: (random) => random.pick([null, random.int(1, 60), 2 ** 53 - 1]) },
  { type: field.bytes(), make: (random) => Uint8Array.from(times(random.int(0, 3), () => random.int(0, 255))) },
];
const TIMER = {
  type: field.timer(),
  make: (random) => ({ startedAt: random.int(0, 99), ticks: random.int(0, 9), repeats: random.chance(0.5) }),
  edit: (timer, random) => timer.start(random.int(1, 50)),
};

function anyField(random, depth) {
  const kind = depth < 2 ? random.int(0, 11) : 11;
  if (kind > 3) return random.pick(LEAVES);
  if (kind === 3) return TIMER;
  if (kind === 2) {
    const shape = anyShape(random, random.int(1, 3), depth + 1);
    return { ...shape, type: field.struct(shape.fields) };
  }
  const item = anyField(random, depth + 1);
  const items = (random) => times(random.int(0, 3), () => item.make(random));
  if (kind === 1) {
    const key = random.pick(KEYS);
    return {
      type: field.map(key.type, item.type),
      make: (random) => new Map(items(random).map((value) => [key.make(random), value])),
      edit: (map, random) =>
        random.chance(0.4) ? map.delete(key.make(random)) : map.set(key.make(random), item.make(random)),
    };
  }
  const edit = (list, random) => {
    const at = random.int(0, list.length);
    if (at < list.length && item.edit && random.chance(0.5)) item.edit(list.at(at), random);
    else list.splice(at, random.int(0, Math.min(2, list.length - at)), ...items(random));
  };
  return { type: field.list(item.type), make: items, edit };
}

/** Named fields. `make` gives values for all, and `edit` changes one through a handle. */
export function anyShape(random, count, depth = 0) {
  const parts = times(count, (at) => [`f${at}`, anyField(random, depth)]);
  return {
    fields: Object.fromEntries(parts.map(([name, { type }]) => [name, type])),
    make: (random) => Object.fromEntries(parts.map(([name, { make }]) => [name, make(random)])),
    edit(handle, random) {
      if (count === 0) return;
      const [name, { make, next, edit }] = random.pick(parts);
      if (edit) edit(handle[name], random);
      else handle[name] = next && random.chance(0.7) ? next(handle[name], random) : make(random);
    },
  };
}

export function anyComponent(random, name, sync, moreFields = {}) {
  const shape = anyShape(random, random.int(0, 5));
  return { ...shape, sync, type: component(name, { ...shape.fields, ...moreFields }, { sync }) };
}

export function anyResource(random, name, sync) {
  const shape = anyShape(random, random.int(1, 4));
  return { ...shape, type: resource(name, shape.fields, { sync }) };
}
