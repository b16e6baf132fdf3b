// The world of model.ts: a Map of entities, each a Map of plain values.
import { handle, wrapped } from './model-values.ts';

const byName = (a, b) => (a.id < b.id ? -1 : a.id > b.id ? 1 : 0);
const isOrRequires = (type, other) => type === other || type.required.some((value) => value.type === other);
const named = (id) => (type) => type.id === id;

export class ModelWorld {
  entities = new Map();
  resources = new Map();
  despawns = new Map();
  logs = [];
  queue = [];
  delays = [];
  serial = 0;

  constructor(observers, relations, stride, tick) {
    Object.assign(this, { observers, relations, stride, tick });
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
      clone: (root, options) => {
        defer('cloneNow')(options.onto ?? ++this.serial, root, options);
        return options.onto ?? this.serial;
      },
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
    const after = (ticks, then) => {
      const wait = (id, changes) => {
        const due = this.tick + ticks;
        this.queue.push(
          () => this.exists(id) && this.delays.push(...changes.map((change) => ({ id, due, ...change }))),
        );
        then();
      };
      return {
        despawn: (id) => wait(id, [{ isDespawn: true }]),
        insert: (id, ...values) =>
          wait(
            id,
            values.map((value) => ({ type: value.type, value })),
          ),
        remove: (id, ...types) =>
          wait(
            id,
            types.map((type) => ({ type })),
          ),
      };
    };
    this.commands.after = (ticks) => after(ticks, () => {});
    this.after = (ticks) => after(ticks, () => this.flush());
  }

  /** For each entity: the first command of each component, then the second, and so on, and last a despawn. */
  releaseDelays() {
    const due = this.delays.filter((delay) => delay.due <= this.tick);
    this.delays = this.delays.filter((delay) => !due.includes(delay));
    for (const id of this.ids()) {
      const own = due.filter((delay) => delay.id === id);
      let left = own.filter(({ type }) => type).sort((a, b) => byName(a.type, b.type));
      while (left.length > 0) {
        const round = left.filter((delay) => delay === left.find(({ type }) => type === delay.type));
        left = left.filter((delay) => !round.includes(delay));
        this.commands.remove(id, ...round.filter(({ value }) => !value).map(({ type }) => type));
        this.commands.insert(id, ...round.flatMap(({ value }) => value ?? []));
      }
      if (own.some(({ isDespawn }) => isDespawn)) this.commands.despawn(id);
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
  typesOf = (id) => [...this.entities.get(id).cells.keys()].sort(byName);
  valuesOf = (id, name) => this.cell(id, this.typesOf(id).find(named(name)))?.values;
  children = (parent) => this.ids().filter((id) => this.valuesOf(id, 'Parent')?.entity === parent);
  related = (target, type) => this.ids().filter((id) => this.cell(id, type)?.values.entity === target);
  closesCycle = (id, parent) =>
    parent === id || (this.exists(parent) && this.closesCycle(id, this.valuesOf(parent, 'Parent')?.entity));
  named = (name) => this.ids().find((id) => this.valuesOf(id, 'Name')?.value === name);
  despawnedAt = (id) => (this.despawns.has(id) ? wrapped(this.despawns.get(id)) : undefined);

  spawnDetails(id) {
    const { spawnedAt, spawnedBy } = this.entities.get(id);
    return { isSpawned: spawnedAt > this.lastRun, spawnedAt: wrapped(spawnedAt), spawnedBy };
  }

  index({ type, methods }) {
    const target = methods.create();
    for (const id of this.ids()) if (this.cell(id, type)) methods.set(target, id, this.get(id, type));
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
    const seesDisabled = terms.some((term) => (term.types ?? [term.of ?? term]).some(named('Disabled')));
    const entities = () =>
      this.ids().filter((id) => fits(this.entities.get(id)) && (seesDisabled || !this.valuesOf(id, 'Disabled')));
    const item = (id, term) => (term.isSpawnDetails ? this.spawnDetails(id) : this.get(id, term.of ?? term));
    const each = (visit) => {
      for (const id of entities()) visit(...fetches.map((term) => item(id, term)), id);
    };
    // Runs of one, for a query of one `mut` term whose fields are `n` and a vector `at`.
    const columns = (visit) =>
      each((value, id) => {
        const arrays = { n: [value.n], at: { x: [value.at.x], y: [value.at.y] } };
        visit(arrays, 1, () => id);
        Object.assign(value, { n: arrays.n[0], at: { x: arrays.at.x[0], y: arrays.at.y[0] } });
      });
    return { entities, each, columns, count: () => entities().length };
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
    let given = items.map((item) => (item.kind ? item() : item));
    for (const { type, values } of given.flatMap(({ type }) => type.required)) {
      if (!this.cell(id, type) && !given.some((other) => other.type === type)) given.push(type(values));
    }
    const link = given.findLast(({ type }) => type.id === 'Parent');
    if (link && this.closesCycle(id, link.values.entity)) {
      this.removeNow(id, link.type);
      given = given.filter(({ type }) => type !== link.type);
    }
    const types = [...new Set(given.map(({ type }) => type))];
    const fresh = types.filter((type) => !this.cell(id, type));
    for (const { type, values } of given) {
      const cell = Object.assign(this.cell(id, type) ?? { id, isParent: type.id === 'Parent', added: this.now }, {
        values,
        changed: this.now,
      });
      this.entities.get(id).cells.set(type, cell);
    }
    for (const type of fresh) this.lifecycle('add', type, id);
    for (const type of types) this.lifecycle('insert', type, id);
    const isLate = (type) => type.id !== 'Parent' && this.despawns.has(this.cell(id, type)?.values.entity);
    for (const type of types.filter(isLate)) {
      const follow = () => (type.rule === 'despawn' ? this.despawnNow(id) : this.removeNow(id, type));
      if (type.rule !== 'keep') this.queue.push(() => isLate(type) && follow());
    }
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
      this.entities.delete(id);
      this.despawns.set(id, this.now);
      for (const type of this.relations.toSorted(byName)) {
        for (const source of this.related(id, type)) {
          if (type.rule === 'despawn') doomed.push(source);
          if (type.rule === 'remove') this.removeNow(source, type);
        }
      }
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

  cloneNow(rootCopy, root, { allow, deny, handlers, recursive, asSibling, observers, onto }) {
    if (!this.exists(root) || (onto && !this.exists(onto))) return;
    const copyOf = new Map([[root, rootCopy]]);
    for (const parent of recursive ? copyOf.keys() : []) {
      for (const child of this.children(parent)) if (child !== onto) copyOf.set(child, ++this.serial);
    }
    const copy = (id, type) => {
      const handler = handlers?.find((rule) => rule.type === type)?.handler ?? type.options.clone;
      const isListed =
        !deny?.includes(type) && (type.scope ? observers : (allow?.some((each) => isOrRequires(each, type)) ?? true));
      if (handler === 'ignore' || !(type.id === 'Parent' ? id !== root || asSibling : isListed)) return [];
      const value = type(handler instanceof Function ? handler(this.get(id, type)) : this.cell(id, type).values);
      for (const name of ['entity', 'to']) {
        if (copyOf.has(value.values[name])) value.values[name] = copyOf.get(value.values[name]);
      }
      return [value];
    };
    const copies = [...copyOf].map(([id, to]) => [to, ...this.typesOf(id).flatMap((type) => copy(id, type))]);
    for (const args of copies) this[args[0] === onto ? 'insertNow' : 'spawnNow'](...args);
  }
}
