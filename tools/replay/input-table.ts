// A recording's inputs as one table in memory: a row for each tick, and a column for each field of each player.
import { areEqual, concat } from '../../shared/replay/bytes.ts';
import { deflate, inflate } from '../../shared/replay/compression.ts';
import { Sealer, type SigningKey, type StoredRecord } from '../../shared/replay/container.ts';
import { TIMING_CELLS } from '../../shared/replay/fit.ts';
import type { Recording } from '../../shared/replay/recording.ts';
import { TicksWriter, type TickWithParts } from '../../shared/replay/ticks.ts';
import { show } from '../../shared/schema/spec.ts';

export const MAX_TABLE_CELLS = 1 << 24;

/** How much a forger recomputes after an edit. The checksums of the simulation's state are never among it. */
export type Reseal = 'nothing' | 'checksums' | 'signature';

export interface Column {
  /** The player and the field, as in `2.fire`. */
  readonly name: string;
  readonly player: number;
  /** Among an input's cells. */
  readonly index: number;
}

interface Contents {
  readonly recording: Recording;
  readonly records: readonly StoredRecord[];
  readonly rows: readonly TickWithParts[];
  readonly columns: readonly Column[];
}

export class InputTable {
  /** The ticks of the first and last rows. */
  readonly firstTick: number;
  readonly lastTick: number;
  readonly columns: readonly Column[];
  /** By row. An input is replaced when it is edited, since rows and tables share them. */
  readonly inputs: Map<number, readonly number[]>[];
  private readonly contents: Contents;

  static async read(recording: Recording): Promise<InputTable> {
    const records: StoredRecord[] = [];
    const rows: TickWithParts[] = [];
    const players = new Set<number>();
    let cells = 0;
    for await (const record of recording.records()) {
      const count = record.tick - (records.at(-1)?.tick ?? record.tick);
      records.push(record);
      for (const row of record.kind === 'ticks' ? recording.ticksIn(record, count) : []) {
        rows.push(row);
        for (const player of row.inputs.keys()) players.add(player);
        cells += (1 + row.inputs.size) * recording.width;
        if (cells > MAX_TABLE_CELLS)
          throw new RangeError(`Tampering holds at most ${MAX_TABLE_CELLS} input cells. Use a shorter recording.`);
      }
    }
    const fields = [...recording.header.inputFields, ...TIMING_CELLS];
    const columns = [...players].flatMap((player) =>
      fields.map((field, index) => ({ name: `${player}.${field}`, player, index })),
    );
    return new InputTable({ recording, records, rows, columns });
  }

  private constructor(contents: Contents) {
    this.contents = contents;
    this.firstTick = contents.recording.info.firstTick + 1;
    this.lastTick = contents.recording.info.lastTick;
    this.columns = contents.columns;
    this.inputs = contents.rows.map(({ inputs }) => new Map(inputs));
  }

  /** A table as the file has it, whatever has been done to this one. */
  fresh(): InputTable {
    return new InputTable(this.contents);
  }

  column(name: string): Column {
    const column = this.columns.find((each) => each.name === name);
    if (column) return column;
    const names = this.columns.slice(0, 24).map((each) => each.name);
    throw new RangeError(`There is no column ${show(name)}. The first are: ${names.join(', ') || 'none'}.`);
  }

  /** Nothing where the player has no input. */
  get(tick: number, { player, index }: Column): number | undefined {
    return this.inputs[tick - this.firstTick].get(player)?.[index];
  }

  /** It does nothing where the player has no input, or if there is no value. */
  set(tick: number, { player, index }: Column, value: number | undefined): void {
    const row = this.inputs[tick - this.firstTick];
    const cells = row.get(player);
    if (cells && value !== undefined) row.set(player, cells.with(index, value));
  }

  /** The file with this table in it. Records that no edit touched keep their bodies. */
  toBytes(reseal: Reseal, key: SigningKey | undefined): Uint8Array {
    const { recording, records, rows } = this.contents;
    const { isSigned, version } = recording.container;
    if (reseal === 'signature' && isSigned && key === undefined)
      throw new Error('The recording is signed, so recomputing its signature needs the key.');
    const sealer = new Sealer(reseal === 'signature' ? key : undefined, isSigned, version);
    const writer = new TicksWriter();
    let row = 0;
    const edited = (record: StoredRecord) => {
      if (record.kind !== 'ticks') return record;
      for (; row <= record.tick - this.firstTick; row++) writer.add({ ...rows[row], inputs: this.inputs[row] });
      const body = writer.finish(rows[row - 1].parts);
      return areEqual(body, inflate(record)) ? record : deflate({ ...record, body });
    };
    return concat(
      records.map((record) =>
        sealer.seal(edited(record), {
          signature: reseal === 'signature' ? undefined : record.signature,
          digest: reseal === 'nothing' ? record.next.chain : undefined,
        }),
      ),
    );
  }
}
