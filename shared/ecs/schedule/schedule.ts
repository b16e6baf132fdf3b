import { show } from '../../schema/spec.ts';
import type { Condition } from './conditions.ts';
import type { Uses } from './params.ts';
import type { System, SystemSet, Target } from './system.ts';

/** A system with all that its sets add to it. */
export interface Scheduled {
  readonly system: System;
  readonly conditions: readonly Condition[];
  readonly isPredicted: boolean;
  readonly uses: readonly Uses[];
}

type Node = System | SystemSet;
type Entry = Omit<Scheduled, 'system'> & { readonly system: Node };

/**
 * Puts systems in order: as listed, except that a system is pulled forward to just before the first that must follow
 * it. `serverOnly` are those that clients never load.
 */
export function buildSchedule(shared: readonly Node[], serverOnly: readonly Node[] = []): Scheduled[] {
  const listed: Entry[] = [];
  const nodes = new Map<string, { node: Node; members: Entry[] }>();

  const flatten = (node: Node, outer: readonly Condition[], isOuterPredicted: boolean): Entry[] => {
    if (node?.kind !== 'system' && node?.kind !== 'set') {
      throw new TypeError(`Expected a system or a set in the game's systems, but got ${show(node)}.`);
    }
    if (nodes.has(node.name)) throw new Error(`The schedule has "${node.name}" twice. List it once, or rename one.`);
    const entry = { node, members: [] as Entry[] };
    nodes.set(node.name, entry);
    const { runIf, on } = node.placement;
    const conditions = runIf ? [...outer, runIf] : outer;
    const isPredicted = isOuterPredicted && on !== 'server';
    if (node.kind === 'set' && node.members.length > 0) {
      entry.members = node.members.flatMap((member) => flatten(member, conditions, isPredicted));
    } else {
      // An empty set stands in the order as a system would, so that what is before it stays before what is after it.
      const own = node.kind === 'set' ? [] : node.params.values();
      const uses = [...own, ...conditions.flatMap((condition) => condition.uses ?? [])];
      entry.members = [{ system: node, conditions, isPredicted, uses }];
      listed.push(entry.members[0]);
    }
    return entry.members;
  };
  for (const node of shared) flatten(node, [], true);
  for (const node of serverOnly) flatten(node, [], false);

  const resolve = (from: Node, targets: Target | readonly Target[] = []) =>
    [targets].flat().flatMap((target) => {
      const name = typeof target === 'string' ? target : target?.name;
      const found = nodes.get(name);
      if (!found) throw new Error(`${from.name} is ordered against ${show(name)}, which is not in the game's systems.`);
      return found.members;
    });
  const predecessors = new Map(listed.map((entry) => [entry, new Set<Entry>()]));
  const order = (earlier: readonly Entry[], later: readonly Entry[]) => {
    for (const second of later) for (const first of earlier) predecessors.get(second)?.add(first);
  };
  for (const { node, members } of nodes.values()) {
    order(members, resolve(node, node.placement.before));
    order(resolve(node, node.placement.after), members);
    if (node.kind !== 'set' || !node.isChained) continue;
    for (const [at, member] of node.members.entries())
      order(resolve(node, node.members.slice(0, at)), resolve(node, member));
  }

  const stageOf = ({ conditions }: Entry) => Math.min(0, ...conditions.map((condition) => condition.stage ?? 0));
  const preferred = listed.sort((a, b) => stageOf(a) - stageOf(b));
  const schedule = new Set<Entry>();
  const place = (entry: Entry, path: readonly Entry[]) => {
    if (schedule.has(entry)) return;
    if (path.includes(entry)) {
      const cycle = [...path.slice(path.indexOf(entry)), entry].reverse().map(({ system }) => system.name);
      throw new Error(`Systems are ordered in a cycle: ${cycle.join(' before ')}. Drop one of these constraints.`);
    }
    for (const earlier of preferred) if (predecessors.get(entry)?.has(earlier)) place(earlier, [...path, entry]);
    schedule.add(entry);
  };
  for (const entry of preferred) place(entry, []);
  return [...schedule].filter((entry): entry is Scheduled => entry.system.kind === 'system');
}
