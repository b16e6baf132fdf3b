import { SystemError } from '../../shared/ecs/schedule/runner.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { Random } from '../../shared/math/random.ts';
import { areEqual, type RecordingSource } from '../../shared/replay/bytes.ts';
import { RecordingError } from '../../shared/replay/error.ts';
import { Playback } from '../../shared/replay/playback.ts';
import { type OpenOptions, Recording } from '../../shared/replay/recording.ts';
import { checkInteger, checkKeys } from '../../shared/schema/options.ts';
import { firstDifference } from '../../shared/sim/difference.ts';
import { InputTable, type Reseal } from './input-table.ts';
import type { OnProgress } from './progress.ts';
import { drawTamper, shrink } from './random-tamper.ts';
import { applyTamper, RESEALS, TAMPER_KINDS, type Tamper } from './tamper.ts';
import { verifyReplay } from './verify.ts';

const MAX_COMBINED = 4;

/** What `checkVerifier` tries, and on which verifier. */
export interface VerifierCheckOptions extends OpenOptions {
  /** Picks the tampers. The default is 0. */
  seed?: number | string;
  /** How many sets of tampers to try. The default is 100. */
  runs?: number;
  /** The verifier under test: whether it takes a file as true. The default is `verifyReplay`. */
  accepts?(bytes: Uint8Array): boolean | Promise<boolean>;
  /** Told the runs done, and the runs in all. */
  onProgress?: OnProgress;
}

/** What `checkVerifier` found. */
export interface VerifierCheckReport {
  /** No tampered file got through that should not have. */
  readonly ok: boolean;
  /** The length of the recording. */
  readonly ticks: number;
  /** The sets of tampers that were tried. */
  readonly runs: number;
  /** Files that were refused, by what had been recomputed in them. */
  readonly refused: Readonly<Record<Reseal, number>>;
  /** Sets of tampers that, fully resealed, changed no value in any tick and were rightly accepted. */
  readonly harmless: number;
  /** A smallest set of tampers that got through, and why it should not have. */
  readonly escaped: { readonly tampers: readonly Tamper[]; readonly reseal: Reseal; readonly reason: string } | null;
}

/** Tampers with a true recording at random, and checks that the verifier refuses each file that it should. */
export async function checkVerifier(
  game: Game,
  source: RecordingSource,
  options: VerifierCheckOptions = {},
): Promise<VerifierCheckReport> {
  checkKeys('checkVerifier', options, ['seed', 'runs', 'key', 'salvage', 'accepts', 'onProgress']);
  const { seed = 0, key, onProgress } = options;
  const runs = checkInteger('runs', options.runs ?? 100, 1, 1_000_000);
  const blueprint = blueprintOf(game);
  const recording = await Recording.open(source, options);
  if (recording.info.signature === 'unchecked')
    throw new Error('The recording is signed, so this check needs its key.');
  const table = await InputTable.read(recording);
  const accepts = options.accepts ?? ((bytes) => verifyReplay(game, bytes, { key }).then(({ ok }) => ok, refusal));
  const original = table.toBytes('nothing', key);
  // So that another game's recording is named as such, and not as one that the verifier refuses.
  await Playback.start(blueprint, recording);
  if (table.columns.length === 0) throw new Error('The recording has no inputs to tamper with.');
  if (!(await accepts(original)))
    throw new Error('The verifier refuses the recording as it is. Start from a true one.');

  const judge = async (tampers: readonly Tamper[], reseal: Reseal) => {
    const edited = table.fresh();
    for (const edit of tampers) applyTamper(blueprint, edited, edit);
    const bytes = edited.toBytes(reseal, key);
    if (areEqual(bytes, original)) return 'harmless';
    if (!(await accepts(bytes))) return 'refused';
    const reason = reseal === 'signature' ? await harmDone(blueprint, recording, edited) : STALE[reseal];
    return reason ? { reason } : 'harmless';
  };

  const refused = { nothing: 0, checksums: 0, signature: 0 };
  const report = { ticks: table.inputs.length, refused, harmless: 0 };
  for (let run = 0; run < runs; run++) {
    const random = new Random(seed, run);
    // Each kind is tried alone before any are combined.
    const kinds = TAMPER_KINDS[run]
      ? [TAMPER_KINDS[run]]
      : Array.from({ length: random.int(1, MAX_COMBINED) }, () => random.pick(TAMPER_KINDS));
    const drawn = kinds.map((kind) => drawTamper(kind, blueprint, table, random));
    // Without a signature, recomputing the checksums is recomputing all that there is.
    for (const reseal of RESEALS.filter((each) => key !== undefined || each !== 'checksums')) {
      const outcome = await judge(drawn, reseal);
      if (outcome === 'refused') refused[reseal]++;
      if (outcome === 'harmless' && reseal === 'signature') report.harmless++;
      if (typeof outcome === 'string') continue;
      let { reason } = outcome;
      const tampers = await shrink(drawn, table.firstTick, async (simpler) => {
        const again = await judge(simpler, reseal);
        if (typeof again !== 'string') reason = again.reason;
        return typeof again !== 'string';
      });
      return { ok: false, ...report, runs: run + 1, escaped: { tampers, reseal, reason } };
    }
    onProgress?.(run + 1, runs);
  }
  return { ok: true, ...report, runs, escaped: null };
}

const STALE = { nothing: "The file's checksums are wrong.", checksums: "The file's signature is wrong." };

function refusal(error: unknown): false {
  if (error instanceof RecordingError) return false;
  throw error;
}

/** Runs the true inputs beside the edited ones and compares the worlds value by value, so it relies on no checksum. */
async function harmDone(blueprint: Blueprint, recording: Recording, edited: InputTable): Promise<string | undefined> {
  const [honest, forged] = [await Playback.start(blueprint, recording), await Playback.start(blueprint, recording)];
  for (let cue = await honest.step(); cue; cue = await honest.step()) {
    const inputs = edited.inputs[cue.tick - edited.firstTick];
    try {
      forged.simulation.advance(forged.fit.toFrame({ ...cue, inputs }, cue.tick));
    } catch (error) {
      if (error instanceof RecordingError || error instanceof SystemError) return error.message;
      throw error;
    }
    if (firstDifference(honest.simulation.store, forged.simulation.store))
      return `The edit changes the simulation at tick ${cue.tick}.`;
  }
  return undefined;
}
