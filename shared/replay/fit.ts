// Where a recording meets a game: what the two must agree on, and frames to and from their recorded form.

import type { Blueprint } from '../game/blueprint.ts';
import { DecodeError } from '../protocol/bits.ts';
import { packValue, unpackValue } from '../protocol/values.ts';
import type { Spec, Stored, StructSpec } from '../schema/spec.ts';
import { type Frame, type Happening, MAX_LATE_TICKS, type PlayerInput, SERVER, VIEW_LAG_STEPS } from '../sim/frame.ts';
import type { Header } from './bodies.ts';
import { RecordingError } from './error.ts';
import type { RawHappening, RawTick } from './ticks.ts';

/** The cells of an input that follow its fields. A field's name cannot start with this sign. */
export const TIMING_CELLS = ['@lateBy', '@viewLag'];

const MAX_PLAYER_ID = 0x7fff_ffff;
/** Without the same of these, a recording's frames mean nothing to a game. */
const NEEDED = ['the input', 'joinOptions', 'roomOptions', 'tickRate'];
const NO_BYTES = new Uint8Array(0);

/** The game as the server runs it, by subject. */
export function describeGame(blueprint: Blueprint): Map<string, string> {
  const { definition, schedule, input, profile } = blueprint;
  const reads = schedule.flatMap(({ system, uses }) =>
    uses.flatMap(({ signals = [], removals = [] }) =>
      [...signals, ...removals].map(({ name, spec }) => `${system.name}: ${name} ${spec.signature}`),
    ),
  );
  const messages = blueprint.signals.filter(({ kind }) => kind === 'message');
  return new Map([
    ['the version', definition.version],
    ['tickRate', String(definition.tickRate)],
    ['the input', input?.spec.signature ?? '{}'],
    ['joinOptions', blueprint.joinOptions.signature],
    ['roomOptions', blueprint.roomOptions.signature],
    ...(profile.names.length > 0 ? [['profile', profile.signature] as const] : []),
    ...messages.map(({ name, spec }) => [`message ${name}`, spec.signature] as const),
    ...blueprint.versions,
    ['the systems', schedule.map(({ system }) => system.name).join(', ')],
    ['the events that systems read', reads.join(', ')],
    ...blueprint.simulated.map(
      ({ name, spec, traits }) =>
        [`component ${name}`, traits.isHidden ? `${spec.names.length} hidden fields` : spec.signature] as const,
    ),
  ]);
}

export function toRaw(blueprint: Blueprint, { happenings, inputs }: Frame, checksum: number): RawTick {
  const cells = new Map<number, number[]>();
  for (const [player, { codes, lateBy, viewLag }] of inputs)
    cells.set(player, [...codes, lateBy, viewLag * VIEW_LAG_STEPS]);
  return { happenings: happenings.map((each) => toRawHappening(blueprint, each)), inputs: cells, checksum };
}

/** What a join packs: its options, then its profile. A game with no profile has no bits for one. */
const joinSpec = ({ joinOptions, profile }: Blueprint): StructSpec => ({
  ...joinOptions,
  names: ['options', 'profile'],
  specs: [joinOptions, profile],
  initial: [joinOptions.initial, profile.initial],
});

function toRawHappening(blueprint: Blueprint, happening: Happening): RawHappening {
  const { kind, player } = happening;
  if (kind === 'leave') return { kind, player, label: '', packed: NO_BYTES };
  if (kind === 'join') {
    const { userId, options, profile = blueprint.profile.initial } = happening;
    return { kind, player, label: userId, packed: packValue(joinSpec(blueprint), [options, profile]) };
  }
  const type = blueprint.signals.find(({ name }) => name === happening.name);
  if (!type) throw new Error(`${happening.name} cannot be recorded. Add it to the messages of defineGame.`);
  return { kind, player, label: type.name, packed: packValue(type.spec, happening.value) };
}

/** One recording's frames as one build of its game takes them. It refuses all that no server could have let in. */
export class Fit {
  /** The subjects in which the game is not what was recorded. */
  readonly differences: readonly string[];
  /** Whether this build can load the recording's keyframes. */
  readonly canLoad: boolean;
  readonly blueprint: Blueprint;
  /** A game that has gained a profile since plays the recording with its defaults. */
  private readonly hasProfiles: boolean;

  constructor(blueprint: Blueprint, header: Header) {
    const [ours, theirs] = [describeGame(blueprint), header.schema];
    const { name } = blueprint.definition;
    if (header.game !== name) {
      throw new RecordingError('other-game', `The recording is of the game "${header.game}", not of "${name}".`);
    }
    this.blueprint = blueprint;
    this.differences = [...new Set([...ours.keys(), ...theirs.keys()])].filter(
      (subject) => ours.get(subject) !== theirs.get(subject),
    );
    this.hasProfiles = theirs.has('profile');
    this.canLoad = this.differences.every((subject) => /^(the version|profile|message .*)$/.test(subject));
    const unfit = this.differences.find(
      (subject) => NEEDED.includes(subject) || (subject === 'profile' && this.hasProfiles),
    );
    if (unfit) throw this.otherBuild(`${unfit} was ${theirs.get(unfit)?.slice(0, 200)} and is now ${ours.get(unfit)}`);
    if (header.inputFields.join() !== (blueprint.input?.scalars.map(({ name }) => name).join() ?? ''))
      throw new RecordingError('damaged', "The recording's header disagrees with itself about the input.");
    if (header.isResumed && !this.canLoad)
      throw this.otherBuild(`it starts from a saved state, and the game differs in ${this.differences.join(', ')}`);
  }

  toFrame({ happenings, inputs }: RawTick, tick: number): Frame {
    const checked = new Map<number, PlayerInput>();
    for (const [player, cells] of inputs) checked.set(player, this.toInput(cells, player, tick));
    return { happenings: happenings.map((each) => this.toHappening(each, tick)), inputs: checked };
  }

  unpack(spec: Spec, bytes: Uint8Array, what: string, tick: number): Stored {
    try {
      return unpackValue(spec, bytes);
    } catch (error) {
      throw error instanceof DecodeError ? outOfRange(tick, `${what} cannot be read. ${error.message}`) : error;
    }
  }

  private toInput(cells: readonly number[], player: number, tick: number): PlayerInput {
    const { input } = this.blueprint;
    const width = cells.length - TIMING_CELLS.length;
    const [lateBy, lagSteps] = [cells[width], cells[width + 1]];
    const refuse = (name: string, code: number, allowed: string) =>
      outOfRange(tick, `${name} of player ${player} has the code ${code}, which is out of range for ${allowed}.`);
    for (const { name, spec, index } of input?.scalars ?? []) {
      const code = cells[index];
      // Only a code that the field's own setter gives survives the round trip.
      const isStorable = spec.bits > 0 ? Number.isInteger(code) : spec.encode(spec.decode(code)) === code;
      if (!isStorable || code < spec.min || code > spec.max)
        throw refuse(`${input?.name}.${name}`, code, spec.signature);
    }
    if (!isWhole(lateBy, 0, MAX_LATE_TICKS)) throw refuse('lateBy', lateBy, `int(0, ${MAX_LATE_TICKS})`);
    if (!(lagSteps >= 0 && lagSteps < Infinity)) throw refuse('viewLag', lagSteps, 'a time in the past');
    return { codes: cells.slice(0, width), lateBy, viewLag: lagSteps / VIEW_LAG_STEPS };
  }

  private toHappening({ kind, player, label, packed }: RawHappening, tick: number): Happening {
    if (!isWhole(player, kind === 'message' ? SERVER : 1, MAX_PLAYER_ID))
      throw outOfRange(tick, `a ${kind} is of player ${player}, which is out of range.`);
    if (kind === 'leave') return { kind, player };
    if (kind === 'join') {
      const unpack = (spec: Spec) => this.unpack(spec, packed, `the joinOptions of player ${player}`, tick);
      const { blueprint, hasProfiles } = this;
      const [options, profile] = hasProfiles
        ? (unpack(joinSpec(blueprint)) as Stored[])
        : [unpack(blueprint.joinOptions)];
      return { kind, player, userId: label, options, profile };
    }
    if (this.differences.includes(`message ${label}`))
      throw this.otherBuild(`tick ${tick} has the message ${label}, which the game has changed or dropped`);
    const type = this.blueprint.signals.find(({ name }) => name === label);
    if (type?.kind !== 'message' || (type.from === 'server' && player !== SERVER))
      throw outOfRange(tick, `player ${player} sends ${label.slice(0, 64)}, which is no message that they may send.`);
    return { kind, player, name: label, value: this.unpack(type.spec, packed, `${label} of player ${player}`, tick) };
  }

  private otherBuild(cause: string): RecordingError {
    return new RecordingError(
      'other-game',
      `The recording is of another build of the game: ${cause}. Use the build that recorded it.`,
    );
  }
}

const isWhole = (value: number, min: number, max: number) => Number.isInteger(value) && value >= min && value <= max;
const outOfRange = (tick: number, cause: string) => new RecordingError('out-of-range', `Tick ${tick}: ${cause}`);
