import type { RoomRecorder } from '../../server/room/recorder.ts';
import { EndingBody } from '../../shared/replay/bodies.ts';
import { concat } from '../../shared/replay/bytes.ts';
import { deflate } from '../../shared/replay/compression.ts';
import { type DeflatedRecord, type PlainRecord, Sealer } from '../../shared/replay/container.ts';
import { type MatchStart, Recorder } from '../../shared/replay/recorder.ts';
import type { Frame } from '../../shared/sim/frame.ts';

/** The recording ends here, and the match goes on without it. */
const MAX_BYTES = 64 << 20;

/** A recording in memory, of which a whole file can be had at any time. */
export class MemoryRecording implements RoomRecorder {
  private readonly records: DeflatedRecord[] = [];
  private bytes = 0;
  /** None once it has ended. */
  private recorder: Recorder | undefined;

  constructor(start: MatchStart) {
    this.recorder = new Recorder(start, (record) => this.keep(record), { startedAtMs: Date.now() });
  }

  tick(frame: Frame): void {
    this.recorder?.tick(frame);
    if (!this.recorder || this.bytes < MAX_BYTES) return;
    console.warn(`Retick: the recording has reached ${MAX_BYTES >> 20} MB, and ends here.`);
    this.close();
  }

  close(failure?: { frame: Frame; error: unknown }): void {
    this.recorder?.close(failure);
    this.recorder = undefined;
  }

  toFile(): Uint8Array {
    this.recorder?.endRecord();
    const records = [...this.records];
    const { kind, tick } = records[records.length - 1];
    if (kind !== 'ending')
      records.push(deflate({ kind: 'ending', tick, body: EndingBody.write({ hasFailed: 0, system: '', error: '' }) }));
    const sealer = new Sealer(undefined);
    return concat(records.map((record) => sealer.seal(record)));
  }

  private keep(record: PlainRecord): void {
    const kept = deflate(record);
    this.records.push(kept);
    this.bytes += kept.deflated.length;
  }
}
