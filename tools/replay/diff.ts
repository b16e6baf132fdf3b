// Two playbacks side by side: two recordings, or one recording under two builds of its game.
import { SystemError } from '../../shared/ecs/schedule/runner.ts';
import { areEqual } from '../../shared/replay/bytes.ts';
import { printable } from '../../shared/replay/error.ts';
import { TIMING_CELLS } from '../../shared/replay/fit.ts';
import type { Cue, Playback } from '../../shared/replay/playback.ts';
import { type Difference, explain, firstDifference } from '../../shared/sim/difference.ts';
import type { Simulation } from '../../shared/sim/simulation.ts';
import type { OnProgress } from './progress.ts';

export interface Comparison {
  readonly ok: boolean;
  /** How many ticks were alike. */
  readonly ticks: number;
  /** The first tick that differs. */
  readonly tick: number | null;
  /** The first side is `expected`. Its `system` is the one whose run parted the two, or null if what came in did. */
  readonly difference: Difference | null;
  /** The first thing to enter one match and not the other, if that was no later than `tick`. */
  readonly firstInput: string | null;
  /** Components that were passed over, because the builds define them differently or only one has them. */
  readonly skipped: readonly string[];
  readonly message: string;
}

type Pair = readonly [Playback, Playback];
type Finding = { tick: number; difference?: Difference; message: string };

export async function compareReplays(pair: Pair, onProgress?: OnProgress): Promise<Comparison> {
  const infos = pair.map(({ recording }) => recording.info);
  const start = Math.max(...infos.map(({ firstTick }) => firstTick));
  const end = Math.min(...infos.map(({ lastTick }) => lastTick));
  if (start > end) throw new Error('The two recordings have no tick in common.');
  for (const side of pair) {
    // A keyframe holds what the recorded build made, and each side must show what its own build makes.
    side.usesKeyframes = false;
    await side.seek(start);
  }
  const { shared, skipped } = matchComponents(pair);
  const agree = () => {
    if (skipped.length === 0) return pair[0].checksum.total() === pair[1].checksum.total();
    const [first, second] = pair.map(({ checksum }) => checksum.parts());
    return shared.every((name) => first.get(name) === second.get(name));
  };

  let firstInput: string | null = null;
  let finding = agree() ? undefined : found(start, differenceOf(pair), 'They differ from the start.');
  for (let tick = start + 1; tick <= end && !finding; tick++) {
    const cues = [await pair[0].cue(), await pair[1].cue()] as [Cue, Cue];
    firstInput ??= compareInputs(cues, pair[0].recording.header.inputFields);
    finding = advanceBoth(pair, cues);
    if (!finding && !agree()) finding = await findSystem(pair, tick);
    if (!finding && cues[0].checksum !== cues[1].checksum) finding = onlyAsRecorded(tick);
    if (cues[0].parts.length > 0) onProgress?.(tick - start, end - start);
  }
  if (!finding && infos[0].lastTick !== infos[1].lastTick) {
    const longer = infos[0].lastTick > end ? 'first' : 'second';
    finding = { tick: end + 1, message: `They are alike up to tick ${end}, where only the ${longer} goes on.` };
  }
  const ticks = Math.max(0, (finding ? finding.tick - 1 : end) - start);
  const message = finding ? finding.message + seedNote(pair) : `The two are alike for all ${ticks} ticks.`;
  const difference = finding?.difference ?? null;
  return { ok: !finding, ticks, tick: finding?.tick ?? null, difference, firstInput, skipped, message };
}

function seedNote(pair: Pair): string {
  const [first, second] = pair.map(({ recording }) => printable(JSON.stringify(recording.info.seed)));
  return first === second ? '' : `\nTheir seeds differ: ${first} and ${second}.`;
}

const differenceOf = ([first, second]: Pair) => firstDifference(first.simulation.store, second.simulation.store);

const found = (tick: number, difference: Difference | undefined, cause: string): Finding => ({
  tick,
  difference,
  message: difference ? `${explain({ ...difference, system: null })}\n${cause}` : `Tick ${tick}: ${cause}`,
});

const onlyAsRecorded = (tick: number): Finding => ({
  tick,
  message: `Tick ${tick}: the recorded checksums differ, but replay alike. Other builds made them: give each its own.`,
});

function matchComponents(pair: Pair): { shared: string[]; skipped: string[] } {
  const [first, second] = pair.map(({ simulation: { store } }) => {
    const layouts = [store.alive, ...store.tables].map(({ layout }) => layout).filter(({ traits }) => !traits.isHidden);
    return new Map(layouts.map(({ name, spec }) => [name, spec.signature]));
  });
  const names = [...new Set([...first.keys(), ...second.keys()])];
  const isShared = (name: string) => first.get(name) === second.get(name);
  return { shared: names.filter(isShared), skipped: names.filter((name) => !isShared(name)) };
}

function advanceBoth(pair: Pair, cues: readonly Cue[]): Finding | undefined {
  for (const [at, side] of pair.entries()) {
    try {
      side.simulation.advance(cues[at].frame);
      side.settle();
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      return { tick: error.tick, message: `The ${at === 0 ? 'first' : 'second'} threw: ${printable(error.message)}` };
    }
  }
  return undefined;
}

function compareInputs([first, second]: readonly Cue[], fields: readonly string[]): string | null {
  const { tick } = first;
  for (let at = 0; at < Math.max(first.happenings.length, second.happenings.length); at++) {
    const [a, b] = [first.happenings.at(at), second.happenings.at(at)];
    const isSame = a && b && a.kind === b.kind && a.player === b.player && a.label === b.label;
    if (!isSame || !areEqual(a.packed, b.packed))
      return `tick ${tick}, a ${(a ?? b)?.kind} of player ${(a ?? b)?.player}`;
  }
  for (const player of new Set([...first.inputs.keys(), ...second.inputs.keys()])) {
    const [a, b] = [first.inputs.get(player), second.inputs.get(player)];
    if (!a || !b) return `tick ${tick}, where only one has an input of player ${player}`;
    const at = a.findIndex((cell, index) => cell !== b[index]);
    if (at !== -1) return `tick ${tick}, ${[...fields, ...TIMING_CELLS][at]} of player ${player}`;
  }
  return null;
}

/** Runs the tick again, a system at a time, and keeps the difference from which the two never came together again. */
async function findSystem(pair: Pair, tick: number): Promise<Finding> {
  const atEnd = differenceOf(pair);
  for (const side of pair) {
    side.usesKeyframes = side.fit.canLoad && (side.divergedAt ?? tick) >= tick;
    await side.seek(tick - 1);
  }
  const unsteady = found(tick, atEnd, 'It came out otherwise when run again, so the game is not deterministic.');
  if (differenceOf(pair)) return unsteady;
  for (const side of pair) side.simulation.beginTick(((await side.cue()) as Cue).frame);
  let lasting = differenceOf(pair);
  let culprit: string | null = null;
  for (const system of runInStep(pair[0].simulation, pair[1].simulation)) {
    const difference = differenceOf(pair);
    if (!lasting || !difference) [lasting, culprit] = [difference, system];
  }
  if (!lasting) return unsteady;
  const cause = culprit ? `They part in the system ${culprit}.` : 'They part on what came in, before any system ran.';
  return found(tick, { ...lasting, system: culprit }, cause);
}

/** Yields each system's name once it has run: on both sides, unless the builds' schedules differ there. */
function* runInStep(first: Simulation, second: Simulation): Generator<string> {
  const [a, b] = [first, second].map(({ runners }) => runners.map((runner) => runner?.name ?? ''));
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const runsFirst = i < a.length && (a[i] === b[j] || !b.includes(a[i], j));
    const runsSecond = a[i] === b[j] || !runsFirst;
    const name = runsFirst ? a[i] : b[j];
    if (runsFirst) first.runSystem(i++);
    if (runsSecond) second.runSystem(j++);
    yield name;
  }
}
