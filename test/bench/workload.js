// The replication workloads as plain numbers. Both sides follow one of these, and are checked against it at the end.
import { seededIntegers } from './measure.js';

const WORKLOADS = {
  crowd: { entities: 2000, moving: 0.25, clients: 64 },
  world: { entities: 20_000, moving: 0.25, clients: 500, radius: 34 },
  quiet: { entities: 100_000, moving: 0.01, clients: 64 },
};

export const FIELDS = ['x', 'y', 'vx', 'vy', 'angle', 'hp'];
/** Positions and velocities are counted in hundredths. */
export const SCALE = 100;
export const STEPS_PER_SECOND = 30;
const SIDE = 600;
const MAX_SPEED = 6 * SCALE;

/** An entity is an index into the columns. A replacement takes over its index, and moves if the old one did. */
export class Workload {
  /** What the last step changed, apart from the positions of the movers. */
  turned = [];
  hurt = [];
  replaced = [];
  #below = seededIntegers();

  /** `size` multiplies the entities and the area, which leaves the density as it is. Below 1 it takes clients away too. */
  constructor(name, size = 1) {
    const { entities, moving, clients, radius } = WORKLOADS[name];
    this.count = Math.round(entities * size);
    this.clients = Math.ceil(clients * Math.min(1, size));
    this.radius = radius;
    this.side = Math.round(SIDE * Math.sqrt(size));
    for (const field of FIELDS) this[field] = new Int32Array(this.count);
    for (let index = 0; index < this.count; index++) this.#create(index);
    const movers = this.#pick(Math.round(this.count * moving));
    /** By client: the entity that it owns, and sees from. */
    this.avatars = movers.slice(0, this.clients);
    this.movers = movers.sort((a, b) => a - b);
    this.isMover = new Set(movers);
    this.isAvatar = new Set(this.avatars);
  }

  step() {
    const { movers, x, y, vx, vy } = this;
    this.turned = movers.filter(() => this.#below(10) === 0);
    for (const index of this.turned) this.#turn(index);
    for (const index of movers) {
      x[index] = this.#advance(x[index], vx[index]);
      y[index] = this.#advance(y[index], vy[index]);
    }
    this.hurt = this.#pick(Math.ceil(movers.length * 0.02));
    for (const index of this.hurt) this.hp[index] = (this.hp[index] + 1 + this.#below(255)) % 256;
    this.replaced = this.#pick(Math.ceil(movers.length * 0.008), this.isAvatar);
    for (const index of this.replaced) this.#create(index);
  }

  sees(client, index) {
    if (this.radius === undefined) return true;
    const { x, y } = this;
    const avatar = this.avatars[client];
    const dx = x[index] / SCALE - x[avatar] / SCALE;
    const dy = y[index] / SCALE - y[avatar] / SCALE;
    return dx * dx + dy * dy <= this.radius * this.radius;
  }

  /** All that a client should have, as sorted lines of numbers. */
  expectedBy(client) {
    const seen = [...this.x.keys()].filter((index) => this.sees(client, index));
    return seen.map((index) => FIELDS.map((field) => this[field][index]).join()).sort();
  }

  /** As a fixed field rounds and clamps, so that a system that does this sum arrives at the same numbers. */
  #advance(position, velocity) {
    const moved = Math.floor((position / SCALE + velocity / SCALE / STEPS_PER_SECOND) * SCALE + 0.5);
    return Math.max(0, Math.min(this.side * SCALE, moved));
  }

  #create(index) {
    this.x[index] = this.#below(this.side * SCALE + 1);
    this.y[index] = this.#below(this.side * SCALE + 1);
    this.hp[index] = this.#below(256);
    this.#turn(index);
  }

  #turn(index) {
    this.vx[index] = this.#below(2 * MAX_SPEED + 1) - MAX_SPEED;
    this.vy[index] = this.#below(2 * MAX_SPEED + 1) - MAX_SPEED;
    this.angle[index] = this.#below(65_536) - 32_768;
  }

  #pick(count, excluded) {
    const picked = new Set();
    while (picked.size < count) {
      const index = this.#below(this.count);
      if (!excluded?.has(index)) picked.add(index);
    }
    return [...picked];
  }
}

/** Enough steps for the optimiser to finish with both sides, and few enough for the slowest to end in seconds. */
export function stepsFor({ movers, radius }, isQuick) {
  if (isQuick) return 5;
  return radius === undefined ? Math.min(1500, Math.ceil(1_500_000 / movers.length)) : 60;
}
