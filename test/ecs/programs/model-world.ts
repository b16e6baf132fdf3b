// The world of model.ts: a Map of entities, each a Map of plain values.

const wrapped = (stamp) => stamp % 2 ** 32;
const named = (id) => (type) => type.id === id;

/** What a system sees of a list, a map or a timer. `mark` is called for each edit. */
function container(cell, name, mark, world) {
  const edit =
    (change) =>
    (...args) => {
      if (change(cell.values[name], ...args) !== false) mark();
    };
  const now = cell.values[name];
  if (now instanceof Map) {
    return { set: edit((map, key, item) => map.set(key, item)), delete: edit((map, key) => map.delete(key)) };
  }
  if (Array.isArray(now)) {
    return {
      length: now.length,
      push: edit((list, item) => list.push(item)),
      pop: edit((list) => list.pop() !== undefined),
      set: edit((list, at, item) => list.splice(at, 1, item)),
      splice: edit((list, ...args) => list.splice(...args)),
    };
  }
  const elapsed = world.tick - now.startedAt;
  return {
    justFinished: now.ticks > 0 && elapsed > 0 && (now.repeats ? elapsed % now.ticks === 0 : elapsed === now.ticks),
    start: edit((timer, ticks, { repeats }) => Object.assign(timer, { startedAt: world.tick, ticks, repeats })),
  };
}

function handle(cell, world, isTracked = true) {
  const mark = () => {
    if (isTracked) cell.changed = world.now;
  };
  const methods = {
    isAdded: () => cell.added > world.lastRun,
    isChanged: () => cell.changed > world.lastRun,
    lastChanged: () => wrapped(cell.changed),
    toObject: () => structuredClone(cell.values),
    setChanged: mark,
    setLastChanged(stamp) {
      cell.changed = world.now - wrapped(wrapped(world.now) - stamp + 2 ** 32);
    },
    bypassChangeDetection: () => handle(cell, world, false),
    setIfNeq({ n }) {
      if (cell.values.n === n) return false;
      methods.n = n;
      return true;
    },
  };
  for (const name of Object.keys(cell.values)) {
    Object.defineProperty(methods, name, {
      get: () => (cell.values[name] instanceof Object ? container(cell, name, mark, world) : cell.values[name]),
      set(value) {
        cell.values[name] = value;
        mark();
      },
    });
  }
  return methods;
}

export class ModelWorld {
  entities = new Map();
  resources = new Map();
  despawns = new Map();
  logs = [];
  queue = [];
  serial = 0;

  constructor(observers, stride, tick) {
    Object.assign(this, { observers, stride, tick });
    this.enter(stride);
    const defer =
      (method) =>
      (...args) =>
        void this.queue.push(() => this[method](...args));
    const withId =
      (method) =>
      (...args) => {
        defer(method)(++this.serial, ...args);
        return this.serial;
      };
    this.commands = {
      spawn: withId('spawnNow'),
      clone: withId('cloneNow'),
      insert: defer('insertNow'),
      remove: defer('removeNow'),
      despawn: defer('despawnNow'),
      trigger: defer('triggerNow'),
    };
    this.send = ({ type, values }) => this.queue.push(() => this.logs.push({ type, stamp: this.now, item: values }));
    for (const [name, command] of Object.entries(this.commands)) {
      this[name] = (...args) => {
        this.flush();
        const result = command(...args);
        this.flush();
        return result;
      };
    }
  }

  enter(phase) {
    this.now = this.tick * this.stride + phase;
    this.lastRun = this.tick * this.stride - 1;
  }

  flush() {
    for (const command of this.queue.splice(0)) {
      command();
      this.flush();
    }
  }

  add(type) {
    this.resources.set(type, { values: type().values, added: this.now, changed: this.now });
    return type;
  }

  resource = (type) => handle(this.resources.get(type), this);
  resourceMut = this.resource;
  exists = (id) => this.entities.has(id);
  cell = (id, type) => this.entities.get(id)?.cells.get(type);
  get = (id, type) => this.cell(id, type) && handle(this.cell(id, type), this);
  getMut = this.get;
  ids = () => [...this.entities.keys()].sort((a, b) => a - b);
  typesOf = (id) => [...this.entities.get(id).cells.keys()].sort((a, b) => (a.id < b.id ? -1 : 1));
  valuesOf = (id, name) => this.cell(id, this.typesOf(id).find(named(name)))?.values;
  children = (parent) => this.ids().filter((id) => this.valuesOf(id, 'Parent')?.entity === parent);
  named = (name) => this.ids().find((id) => this.valuesOf(id, 'Name')?.value === name);
  despawnedAt = (id) => (this.despawns.has(id) ? wrapped(this.despawns.get(id)) : undefined);

  spawnDetails(id) {
    const { spawnedAt, spawnedBy } = this.entities.get(id);
    return { isSpawned: spawnedAt > this.lastRun, spawnedAt: wrapped(spawnedAt), spawnedBy };
  }

  index({ type, methods }) {
    const target = methods.create();
    this.query(type).each((value, id) => methods.set(target, id, value));
    return target;
  }

  query(...terms) {
    const fetches = terms.filter((term) => !term.passes);
    const fits = (entity) =>
      terms.every((term) =>
        term.passes
          ? term.passes(entity, this.lastRun)
          : term.isOptional || term.isSpawnDetails || entity.cells.has(term.of ?? term),
      );
    const entities = () => this.ids().filter((id) => fits(this.entities.get(id)));
    const item = (id, term) => (term.isSpawnDetails ? this.spawnDetails(id) : this.get(id, term.of ?? term));
    const each = (visit) => {
      for (const id of entities()) visit(...fetches.map((term) => item(id, term)), id);
    };
    return { entities, each, count: () => entities().length };
  }

  reader(type) {
    const each = (visit) => {
      for (const entry of this.logs) if (entry.type === type && entry.stamp > this.lastRun) visit(entry.item);
    };
    return { each };
  }

  listeners(subject, when, id) {
    const applies = (each) => each.scope === 'global' || this.cell(id, each);
    return this.observers.filter((each) => each.subject === subject && each.when === when && applies(each));
  }

  lifecycle(when, type, id) {
    const observers = this.listeners(type, when, id).map(({ run }) => run);
    const all = when === 'remove' ? [...observers, type.hooks[when]] : [type.hooks[when], ...observers];
    for (const run of all) run?.(this.get(id, type), id, this);
  }

  spawnNow(id, ...items) {
    this.entities.set(id, { cells: new Map(), spawnedAt: this.now, spawnedBy: this.system });
    this.insertNow(id, ...items);
  }

  insertNow(id, ...items) {
    if (!this.exists(id)) return;
    const given = items.map((item) => (item.kind ? item() : item));
    const types = [...new Set(given.map(({ type }) => type))];
    const fresh = types.filter((type) => !this.cell(id, type));
    for (const { type, values } of given) {
      const cell = Object.assign(this.cell(id, type) ?? { added: this.now }, { values, changed: this.now });
      this.entities.get(id).cells.set(type, cell);
    }
    for (const type of fresh) this.lifecycle('add', type, id);
    for (const type of types) this.lifecycle('insert', type, id);
  }

  removeNow(id, ...given) {
    const types = [...new Set(given)].filter((type) => this.cell(id, type));
    for (const type of types) this.lifecycle('remove', type, id);
    for (const type of types) {
      this.logs.push({ type, stamp: this.now, item: id });
      this.entities.get(id).cells.delete(type);
    }
  }

  despawnNow(root) {
    const doomed = [root];
    for (const id of doomed) {
      if (!this.exists(id)) continue;
      this.removeNow(id, ...this.typesOf(id));
      doomed.push(...this.children(id));
      this.entities.delete(id);
      this.despawns.set(id, this.now);
    }
  }

  triggerNow({ type, values }, targets) {
    const notify = (entity, origin, propagate) => {
      const trigger = { entity, origin, propagate };
      for (const { run } of this.listeners(type, 'event', entity)) run(values, trigger, this);
      return trigger.propagate;
    };
    if (!targets) notify(null, null, false);
    const [link, name] = type.options.along;
    for (const origin of targets ?? []) {
      let propagate = type.options.bubbles ?? false;
      for (let id = origin; this.exists(id); id = this.cell(id, link)?.values[name]) {
        propagate = notify(id, origin, propagate);
        if (!propagate) break;
      }
    }
  }

  cloneNow(rootCopy, root, { allow, deny, handlers, recursive, asSibling, observers }) {
    if (!this.exists(root)) return;
    const copyOf = new Map([[root, rootCopy]]);
    for (const parent of recursive ? copyOf.keys() : []) {
      for (const child of this.children(parent)) copyOf.set(child, ++this.serial);
    }
    const copy = (id, type) => {
      const handler = handlers?.find((rule) => rule.type === type)?.handler ?? type.options.clone;
      const isListed = !deny?.includes(type) && (type.scope ? observers : (allow?.includes(type) ?? true));
      if (handler === 'ignore' || !(type.id === 'Parent' ? id !== root || asSibling : isListed)) return [];
      const value = type(handler instanceof Function ? handler(this.get(id, type)) : this.cell(id, type).values);
      for (const name of ['entity', 'to']) {
        if (copyOf.has(value.values[name])) value.values[name] = copyOf.get(value.values[name]);
      }
      return [value];
    };
    const copies = [...copyOf].map(([id, to]) => [to, ...this.typesOf(id).flatMap((type) => copy(id, type))]);
    for (const args of copies) this.spawnNow(...args);
  }
}
