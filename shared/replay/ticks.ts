// The body of a `ticks` record. It can be read without the game, and is whole bytes so that deflate finds its repeats.
//
//   for each tick:  checksum: 4 | happenings | [the players who have an input, if they changed] | their inputs
//   then the checksum of each component after the last tick
//
// An input is a mask of the cells that differ from the player's last in this record, then those differences. A cell
// can hold any number, so that the file can say what a forger wrote and the verifier can refuse it.
import type { PlayerId } from '../ecs/types/world.ts';
import { BitReader, BitWriter, DecodeError, unzigzag, zigzag } from '../protocol/bits.ts';

export const MAX_RECORD_TICKS = 256;
/** In one tick. */
const MAX_HAPPENINGS = 1 << 18;
/** At one time. It is the most that `maxPlayers` may be. */
export const MAX_SEATS = 4096;
export const MAX_TEXT_LENGTH = 1 << 16;
const MAX_PARTS = 1 << 16;
const MAX_DIFFERENCE = 1 << 30;
const FLOAT_FOLLOWS = 0;

const KINDS = ['join', 'leave', 'message'] as const;

export interface RawHappening {
  readonly kind: (typeof KINDS)[number];
  readonly player: PlayerId;
  /** A join's user id, or a message's name. */
  readonly label: string;
  /** A join's options or a message's value, packed by its schema. */
  readonly packed: Uint8Array;
}

export interface RawTick {
  readonly happenings: readonly RawHappening[];
  /** The cells of an input are its codes, then how late it was, then its view lag in steps. */
  readonly inputs: ReadonlyMap<PlayerId, readonly number[]>;
  /** Of the world after the tick. */
  readonly checksum: number;
}

/** After a record's last tick, the checksums of the components that the header lists; otherwise none. */
export type TickWithParts = RawTick & { readonly parts: readonly number[] };

export class TicksWriter {
  count = 0;
  private readonly out = new BitWriter();
  private players: PlayerId[] = [];
  private latest = new Map<PlayerId, readonly number[]>();

  get byteLength(): number {
    return this.out.byteLength;
  }

  /** It keeps the arrays of cells, so they must not change afterwards. */
  add({ happenings, inputs, checksum }: RawTick): void {
    const { out } = this;
    if (happenings.length > MAX_HAPPENINGS || happenings.some(({ label }) => label.length > MAX_TEXT_LENGTH))
      throw new RangeError('A tick has too many messages, or too long a user id, to be recorded.');
    const players = [...inputs.keys()];
    const arePlayersNew = players.length !== this.players.length || players.some((id, at) => id !== this.players[at]);
    out.bits(checksum, 32);
    out.uint(happenings.length * 2 + (arePlayersNew ? 1 : 0));
    for (const { kind, player, label, packed } of happenings) {
      out.uint(KINDS.indexOf(kind));
      out.uint(player);
      out.text(label);
      out.uint(packed.length);
      for (const byte of packed) out.bits(byte, 8);
    }
    if (arePlayersNew) for (const number of [players.length, ...players]) out.uint(number);
    for (const [player, cells] of inputs) this.writeCells(cells, this.latest.get(player));
    this.players = players;
    this.latest = new Map(inputs);
    this.count++;
  }

  /** Gives the body, and starts the next. */
  finish(parts: readonly number[]): Uint8Array {
    const { out } = this;
    out.uint(parts.length);
    for (const part of parts) out.bits(part, 32);
    const body = out.finish();
    out.reset();
    this.players = [];
    this.latest = new Map();
    this.count = 0;
    return body;
  }

  private writeCells(cells: readonly number[], before: readonly number[] | undefined): void {
    const { out } = this;
    for (let index = 0; index < cells.length; index++) out.bit(cells[index] !== (before?.[index] ?? 0));
    out.align();
    for (let index = 0; index < cells.length; index++) {
      const [from, to] = [before?.[index] ?? 0, cells[index]];
      const difference = to - from;
      if (to === from) continue;
      if (Number.isInteger(difference) && Math.abs(difference) < MAX_DIFFERENCE && from + difference === to) {
        out.uint(zigzag(difference));
      } else {
        out.uint(FLOAT_FOLLOWS);
        out.float64(to);
      }
    }
  }
}

/** One tick at a time, so that a small body cannot unfold into much memory. `width` is the cells in an input. */
export function* readTicks(body: Uint8Array, count: number, width: number): Generator<TickWithParts, void> {
  const input = new BitReader(body);
  const zeros = new Array<number>(width).fill(0);
  const list = <T>(length: number, read: () => T) => Array.from({ length }, read);
  let players: PlayerId[] = [];
  let inputs = new Map<PlayerId, readonly number[]>();
  for (let left = count; left > 0; left--) {
    const checksum = input.bits(32);
    const contents = input.uint();
    const happenings = list(input.checkCount(Math.floor(contents / 2), MAX_HAPPENINGS), () =>
      readHappening(input, body),
    );
    if (contents % 2 === 1) players = list(input.count(MAX_SEATS), () => input.uint());
    const latest = inputs;
    inputs = new Map();
    for (const player of players) inputs.set(player, readCells(input, latest.get(player) ?? zeros));
    const parts = left > 1 ? [] : list(input.count(MAX_PARTS), () => input.bits(32));
    if (left === 1) input.end();
    yield { happenings, inputs, checksum, parts };
  }
}

function readHappening(input: BitReader, body: Uint8Array): RawHappening {
  const kind = KINDS[input.uint()];
  if (!kind) throw new DecodeError('It holds something that is no join, leave or message.');
  const [player, label, length] = [input.uint(), input.text(MAX_TEXT_LENGTH), input.count()];
  const start = body.length - input.bitsLeft / 8;
  for (let left = length; left > 0; left--) input.bits(8);
  return { kind, player, label, packed: body.subarray(start, start + length) };
}

function readCells(input: BitReader, before: readonly number[]): readonly number[] {
  const changed: number[] = [];
  for (let first = 0; first < before.length; first += 8) {
    for (let mask = input.bits(8), index = first; mask !== 0; mask >>= 1, index++) if (mask & 1) changed.push(index);
  }
  if (changed.length === 0) return before;
  const cells = before.slice();
  for (const index of changed) {
    if (index >= cells.length) throw new DecodeError('An input has a cell that the header does not list.');
    const code = input.uint();
    // Adding zero turns -0 into 0.
    cells[index] = code === FLOAT_FOLLOWS ? input.float64() + 0 : cells[index] + unzigzag(code);
  }
  return cells;
}
