// The results of the replay commands, for people.
import { printable } from '../../shared/replay/error.ts';
import type { RecordingInfo } from '../../shared/replay/recording.ts';
import type { Comparison } from '../replay/diff.ts';
import type { Summary } from '../replay/summary.ts';
import type { VerifyReport } from '../replay/verify.ts';

const SIGNATURES = { none: 'none', unchecked: 'present, but not checked without --key-file', valid: 'valid' };

const lines = (...parts: (string | false | null | undefined)[]) => parts.filter(Boolean).join('\n');

function endingOf({ ending, failure, lastTick }: RecordingInfo): string {
  if (failure) return `the room failed: ${printable(failure.message)}`;
  return ending === 'cut' ? `cut short; it plays to its last whole record, at tick ${lastTick}` : 'closed';
}

export function describeSummary(file: string, summary: Summary): string {
  const { bytesPerPlayerMinute, gameVersion } = summary;
  const rows = {
    game: summary.game + (gameVersion && `, version ${gameVersion}`),
    room: summary.room,
    started: summary.startedAtMs ? new Date(summary.startedAtMs).toJSON() : 'on virtual time',
    seed: JSON.stringify(summary.seed),
    ticks: `${summary.ticks}, from ${summary.firstTick} to ${summary.lastTick}: ${summary.seconds.toFixed(1)} s at ${summary.tickRate} a second`,
    players: `${summary.players} in all, ${summary.mostPlayers} at most, ${summary.leaves} left`,
    traffic: `${summary.messages} messages, ${summary.lateInputs} late presses`,
    size: `${summary.bytes} bytes${bytesPerPlayerMinute ? `, ${bytesPerPlayerMinute} a player-minute` : ''}`,
    format: `version ${summary.formatVersion}, ${summary.keyframes} keyframes`,
    signature: SIGNATURES[summary.signature],
    ending: endingOf(summary),
  };
  return lines(file, ...Object.entries(rows).map(([name, value]) => `  ${name.padEnd(10)} ${printable(`${value}`)}`));
}

export function describeVerdict(
  file: string,
  { ok, ticks, info, gameDifferences, divergence, thrown }: VerifyReport,
): string {
  const cause = thrown?.cause instanceof Error ? thrown.cause.stack : undefined;
  return lines(
    ok ? `${file}: all ${ticks} ticks match.` : `${file}: FAILED after ${ticks} matching ticks.`,
    divergence?.message.split('\n').map(printable).join('\n'),
    gameDifferences.length > 0 &&
      `This build differs from the recorded one in: ${printable(gameDifferences.join(', '))}.`,
    !ok &&
      gameDifferences.includes('the systems') &&
      'If the server added rules with game.extend, give the module that exports the extended game.',
    info.signature !== 'none' && `Its signature is ${SIGNATURES[info.signature]}.`,
    info.ending === 'cut' && `The file is ${endingOf(info)}.`,
    ok && info.failure && `At tick ${info.failure.tick} ${endingOf(info)}`,
    ok &&
      info.failure &&
      (thrown ? 'The replay throws there too.' : 'That was outside the simulation, so is not replayed.'),
    cause && gameFrames(cause),
  );
}

/** The part of a stack that is the game's own: all above the engine's first frame. */
function gameFrames(stack: string): string {
  const all = stack.split('\n').map(printable);
  const engine = all.findIndex((line) => /^\s+at (Runner|Authoritative)\./.test(line));
  return all.slice(0, engine === -1 ? undefined : engine).join('\n');
}

export const describeComparison = ({ message, firstInput, skipped }: Comparison): string =>
  lines(
    message.split('\n').map(printable).join('\n'),
    firstInput && `The first input that differs: ${firstInput}.`,
    skipped.length > 0 && `Not compared, since the builds define them differently: ${skipped.join(', ')}.`,
  );
