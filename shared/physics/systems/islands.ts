import { TICKS_TO_SLEEP } from '../components.ts';
import type { RigidBody } from '../scene/rigid-body.ts';

/** Groups the simulated bodies of a step that touch or are joined. An island wakes as one, and falls asleep as one. */
export class Islands {
  private readonly bodies: readonly RigidBody[];
  private readonly links: readonly number[];
  /** By a body's index: another of its island. Following them leads to the island's root. */
  private readonly parents: Int32Array;
  /** By root. */
  private readonly hasAwakeBody: Uint8Array;
  private readonly hasMovingBody: Uint8Array;

  /** `links` has two indices for each contact and joint, and `idleTicks` what each body's count is after this step. */
  constructor(bodies: readonly RigidBody[], links: readonly number[], idleTicks: readonly number[]) {
    this.bodies = bodies;
    this.links = links;
    this.parents = new Int32Array(bodies.length).map((_, index) => index);
    this.hasAwakeBody = new Uint8Array(bodies.length);
    this.hasMovingBody = new Uint8Array(bodies.length);
    for (let at = 0; at < links.length; at += 2) {
      if (bodies[links[at]].isSimulated && bodies[links[at + 1]].isSimulated)
        this.parents[this.rootOf(links[at])] = this.rootOf(links[at + 1]);
    }
    for (let index = 0; index < bodies.length; index++) {
      if (!bodies[index].isAsleep) this.hasAwakeBody[this.rootOf(index)] = 1;
      if (idleTicks[index] < TICKS_TO_SLEEP) this.hasMovingBody[this.rootOf(index)] = 1;
    }
    for (let at = 0; at < links.length; at++) {
      const other = bodies[links[at ^ 1]];
      if (other.isSimulated || other.isResting || other.isCharacter) continue;
      const root = this.rootOf(links[at]);
      this.hasAwakeBody[root] = this.hasMovingBody[root] = 1;
    }
  }

  /** Whether a body is awake, or touches something that is. If not, it was only near, and stays as it was. */
  isAwake(index: number): boolean {
    return this.hasAwakeBody[this.rootOf(index)] === 1;
  }

  /** The bodies that fall asleep now, each with the bodies that it touches. */
  sleepers(): Map<RigidBody, Set<RigidBody>> {
    const { bodies, links } = this;
    const touching = new Map<RigidBody, Set<RigidBody>>();
    for (let index = 0; index < bodies.length; index++) {
      if (bodies[index].isSimulated && this.hasMovingBody[this.rootOf(index)] === 0)
        touching.set(bodies[index], new Set());
    }
    for (let at = 0; at < links.length && touching.size > 0; at++) {
      const other = bodies[links[at ^ 1]];
      if (other.entity !== null) touching.get(bodies[links[at]])?.add(other);
    }
    return touching;
  }

  private rootOf(index: number): number {
    const { parents } = this;
    let root = index;
    while (parents[root] !== root) {
      parents[root] = parents[parents[root]];
      root = parents[root];
    }
    return root;
  }
}
