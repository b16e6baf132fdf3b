// A server whose rooms are recorded on a slow disk in memory, and which comes back from that after a crash.
import { lastStateOf } from '../../server/recording/unfinished.ts';
import { deflate } from '../../shared/replay/compression.ts';
import { Sealer } from '../../shared/replay/container.ts';
import { Recorder } from '../../shared/replay/recorder.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { bank, VirtualBank } from './bank.ts';

export class JournalledBank extends VirtualBank {
  /** What has reached the disk of each room's newest recording. */
  private readonly files: Map<string, Uint8Array[]>;
  private readonly disk: { crashes: number };

  constructor(settings, { seed = 0, writeMs = 100 } = {}) {
    const [files, disk] = [new Map(), { crashes: 0 }];
    const recorder = (start) => {
      const [sealer, file, { crashes }] = [new Sealer(undefined), [], disk];
      const later = (work) => this.clock.after(writeMs, () => disk.crashes === crashes && work());
      const sync = () => new Promise<void>(later);
      const recorder = new Recorder(start, (record) => {
        const bytes = sealer.seal(deflate(record));
        later(() => {
          file.push(bytes);
          if (record.kind === 'header') return;
          files.set(start.room, file);
          journal.storedTick = record.tick;
        });
      });
      const journal = {
        storedTick: -1,
        tick: (frame) => recorder.tick(frame),
        keyframeSoon: () => recorder.keyframeSoon(),
        flush: () => sync(recorder.endRecord()),
        close: (failure) => sync(recorder.close(failure)),
      };
      return journal;
    };
    super({ resumeKey: 'a key that outlasts a crash', recorder, ...settings }, seed);
    this.files = files;
    this.disk = disk;
  }

  /** Work of the server's own code, which a crash cuts short. */
  work(durationMs: number): Promise<void> {
    const { crashes } = this.disk;
    return new Promise((resolve) => this.clock.after(durationMs, () => this.disk.crashes === crashes && resolve()));
  }

  async crashAndRecover(downMs = 0): Promise<void> {
    this.disk.crashes++;
    this.crash();
    await this.wait(downMs);
    const survivors = [];
    for (const [name, file] of this.files) {
      const recording = await Recording.open(Buffer.concat(file), { salvage: true });
      if (recording.info.ending === 'cut') survivors.push({ name, ...(await lastStateOf(bank.blueprint, recording)) });
    }
    this.start();
    for (const { name, authority, seating } of survivors) this.host.rooms.create(name, authority, { seating });
  }
}
