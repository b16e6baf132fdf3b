// Plays a scripted match straight through a simulation, and records it in memory.
import { Random } from '../../shared/math/random.ts';
import { concat } from '../../shared/replay/bytes.ts';
import { deflate, inflate } from '../../shared/replay/compression.ts';
import { type PlainRecord, Sealer } from '../../shared/replay/container.ts';
import { recordTo } from '../../shared/replay/recorder.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { toStored } from '../../shared/schema/stored.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import { Checksum } from '../../shared/sim/checksum.ts';
import { type Frame, type Happening, type PlayerInput, SERVER } from '../../shared/sim/frame.ts';
import game from './games/game.ts';
import { Heal, Say } from './games/rules.ts';

export const KEY = 'a key that only tests use';
export const NAMES = ['Ada', '=SUM(A1:A9)', '<img src=x onerror=alert(1)>'];

export const say = (player: number, text: string): Happening => ({
  kind: 'message',
  player,
  name: 'Say',
  value: Say({ text }).value,
});

/** Players 1 to 3 join at ticks 1, 5 and 9, and 2 leaves at 150. The frames depend only on `inputSeed`. */
export function script(inputSeed = 1): (tick: number) => Frame {
  const { blueprint } = game;
  return (tick) => {
    const happenings: Happening[] = [];
    const inputs = new Map<number, PlayerInput>();
    for (const [at, name] of NAMES.entries()) {
      const player = at + 1;
      const options = toStored(blueprint.joinOptions, { name }, 'options');
      if (tick === 1 + 4 * at) happenings.push({ kind: 'join', player, options, userId: `user-${player}` });
      if (player === 2 && tick === 150) happenings.push({ kind: 'leave', player });
      const [held, now] = [new Random(inputSeed, player, tick >> 4), new Random(inputSeed, player, tick, 'now')];
      if (tick < 1 + 4 * at || (player === 2 && tick >= 150) || (tick > 20 && now.chance(0.03))) continue;
      const fire = now.chance(0.1);
      const controls = { x: held.int(-1, 1), y: held.pick([-1, 1]), aim: held.range(-3, 3) + (tick & 15) / 50, fire };
      const lateBy = fire && tick > 20 && now.chance(0.3) ? now.int(1, 5) : 0;
      inputs.set(player, { codes: blueprint.toInputCodes(controls), lateBy, viewLag: held.int(0, 80) / 16 });
    }
    if (tick % 40 === 0) happenings.push(say(1, `hello, "you" \ud83d\ude00 ${tick}`));
    if (tick === 70)
      happenings.push({ kind: 'message', player: SERVER, name: 'Heal', value: Heal({ points: 5 }).value });
    return { happenings, inputs };
  };
}

export const withHappening =
  (at: number, happening: Happening, frames = script()) =>
  (tick: number) => {
    const frame = frames(tick);
    return tick === at ? { ...frame, happenings: [...frame.happenings, happening] } : frame;
  };

export function startMatch(build = game, startTick = 0, seed = 'test seed') {
  const authority = { seed, startTick, roomOptions: build.blueprint.toRoomOptions({ size: 20 }) };
  return { room: 'lobby', authority, simulation: new Authoritative(build.blueprint, authority) };
}

/** `checksums[n]` is of the world after `n` ticks. A tick that throws ends the match, as it ends a room. */
export function recordMatch({
  build = game,
  ticks = 200,
  frames = script(),
  key = undefined as string | undefined,
  keyframeSeconds = 2,
  start = startMatch(build),
} = {}) {
  const pieces: Uint8Array[] = [];
  const { simulation } = start;
  const recorder = recordTo((bytes) => pieces.push(bytes), start, { key, keyframeSeconds });
  const checksum = new Checksum(simulation.store);
  const checksums = [checksum.total()];
  let failure: { frame: Frame; error: unknown } | undefined;
  while (checksums.length <= ticks && !failure) {
    const frame = frames(simulation.tick + 1);
    try {
      simulation.advance(frame);
    } catch (error) {
      failure = { frame, error };
      break;
    }
    recorder.tick(frame);
    checksums.push(checksum.total());
  }
  recorder.close(failure);
  return { bytes: concat(pieces), pieces, checksums, simulation };
}

export async function recordsOf(bytes: Uint8Array): Promise<PlainRecord[]> {
  const records: PlainRecord[] = [];
  for await (const record of (await Recording.open(bytes)).records())
    records.push({ kind: record.kind, tick: record.tick, body: inflate(record) });
  return records;
}

/** A file of these records, with all its checksums right. */
export function sealed(records: readonly PlainRecord[]): Uint8Array {
  const sealer = new Sealer(undefined);
  return concat(records.map((record) => sealer.seal(deflate(record))));
}
