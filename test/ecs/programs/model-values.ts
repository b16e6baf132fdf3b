// The handles of model.ts, on cells of plain values.

export const wrapped = (stamp) => stamp % 2 ** 32;

/** What a system sees of a vector, a list, a map or a timer. `mark` is called for each edit. */
function container(cell, name, mark, world) {
  const edit =
    (change) =>
    (...args) => {
      if (change(cell.values[name], ...args) !== false) mark();
    };
  const now = cell.values[name];
  if ('x' in now) return { ...now };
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
  const { startedAt, pausedAt, ticks, repeats } = now;
  const isPaused = pausedAt !== undefined;
  const elapsed = (pausedAt ?? world.tick) - startedAt;
  const isAtEnd = ticks > 0 && elapsed > 0 && (repeats ? elapsed % ticks === 0 : elapsed === ticks);
  const isPastEnd = isAtEnd && isPaused && pausedAt < world.tick;
  const remainingTicks = repeats ? ticks - (elapsed % ticks) : Math.max(0, ticks - elapsed);
  const become = (changes) => Object.assign(now, { pausedAt: undefined }, changes);
  return {
    isPaused,
    remainingTicks,
    justFinished: isAtEnd && !isPastEnd,
    start: edit((_, ticks, { repeats }) => become({ startedAt: world.tick, ticks, repeats })),
    pause: edit(() => remainingTicks > 0 && !isPaused && become({ pausedAt: world.tick })),
    resume: edit(() => isPaused && become({ startedAt: isPastEnd ? world.tick : world.tick - elapsed })),
  };
}

export function handle(cell, world, isTracked = true) {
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
        cell.values[name] = cell.isParent && world.closesCycle(cell.id, value) ? null : value;
        mark();
      },
    });
  }
  return methods;
}
