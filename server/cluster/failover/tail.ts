import { deflateSync } from 'fflate';
import { HeaderBody } from '../../../shared/replay/bodies.ts';
import { concat } from '../../../shared/replay/bytes.ts';
import { type PlainRecord, Sealer } from '../../../shared/replay/container.ts';
import { Recording } from '../../../shared/replay/recording.ts';

/** Of one room's journal. A world whose keyframe is larger is unprotected. */
export const MAX_JOURNAL_BYTES = 16 * 1024 * 1024;

/** The end of a recording: all that is needed to go on with its match. */
export class Tail {
  /** From a keyframe on; or none, while they would be too large. */
  records: PlainRecord[] = [];
  /** The number of the last record. */
  sequence = 0;
  bytes = 0;
  private readonly leastTicks: number;

  /** It keeps `leastTicks` or more where it can, by which another node tells whether it has the same rules. */
  constructor(leastTicks: number) {
    this.leastTicks = leastTicks;
  }

  add(record: PlainRecord): void {
    const { records } = this;
    if (records.length === 0 && record.kind !== 'keyframe') return;
    records.push(record);
    this.sequence++;
    this.bytes += record.body.length;
    for (let next = this.secondKeyframe(); next !== -1; next = this.secondKeyframe()) {
      if (record.tick - records[next].tick < this.leastTicks && this.bytes <= MAX_JOURNAL_BYTES) break;
      for (const { body } of records.splice(0, next)) this.bytes -= body.length;
    }
    if (this.bytes > MAX_JOURNAL_BYTES) this.clear();
  }

  clear(): void {
    this.records = [];
    this.bytes = 0;
  }

  private secondKeyframe(): number {
    return this.records.findIndex(({ kind }, at) => at > 0 && kind === 'keyframe');
  }
}

/** A header and records that start at a keyframe, as a recording that was cut there. */
export function openTail(header: Uint8Array, records: readonly PlainRecord[]): Promise<Recording> {
  if (records.length === 0) throw new Error('Its journal is empty, since its world was too large.');
  const body = HeaderBody.write({ ...HeaderBody.read(header)[0], isResumed: 1 });
  const sealer = new Sealer(undefined);
  const all: PlainRecord[] = [{ kind: 'header', tick: records[0].tick, body }, ...records];
  return Recording.open(
    concat(all.map((each) => sealer.seal({ ...each, deflated: deflateSync(each.body, { level: 0 }) }))),
  );
}
