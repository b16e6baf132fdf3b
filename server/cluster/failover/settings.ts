// The times and sizes that the nodes of a cluster, and their store, go by.
import { createHash } from 'node:crypto';
import { RULES_VERSION } from '../../../shared/ecs/storage/rules.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import { describeGame } from '../../../shared/replay/fit.ts';
import type { Limits } from '../../host/limits.ts';
import { recoveryWindowMs } from '../../host/recovery.ts';

/** Of the keys in Redis and of a handover. Records have the version of recordings. */
const JOURNAL_VERSION = 1;
/** How long a store remembers that a room was taken from a node, and keeps a journal with results to tell. */
export const MEMORY_MS = 86_400_000;
/** A room is given up once this many nodes in a row have died within moments of taking it. */
export const MAX_STRIKES = 3;

export interface FailoverSettings {
  /** Nodes take only the rooms whose rules are theirs. */
  readonly rules: string;
  readonly leaseMs: number;
  /** The longest between two appends to a journal, give or take a heartbeat. */
  readonly renewMs: number;
  readonly heartbeatMs: number;
  /** How long after its lease a room's name is kept for it, which is as long as its players keep trying. */
  readonly holdMs: number;
  /** How long after its lease a journal is kept. */
  readonly keepMs: number;
}

export function settingsOf(blueprint: Blueprint, { leaseMs, graceMs }: Limits, hasHooks: boolean): FailoverSettings {
  const { snapshotRate } = blueprint.definition;
  const rules = [
    JOURNAL_VERSION,
    RULES_VERSION,
    snapshotRate,
    ...describeGame(blueprint),
    ...blueprint.shared.describe(),
  ];
  const holdMs = recoveryWindowMs(graceMs);
  return {
    rules: createHash('sha256').update(JSON.stringify(rules)).digest('hex').slice(0, 16),
    leaseMs,
    // A little over the half second in which a running room fills a record, so that it needs no other appends.
    renewMs: Math.min(600, leaseMs / 5),
    heartbeatMs: Math.min(300, leaseMs / 5),
    holdMs,
    keepMs: hasHooks ? Math.max(holdMs, MEMORY_MS) : holdMs,
  };
}
