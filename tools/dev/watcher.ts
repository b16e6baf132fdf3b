import { type FSWatcher, watch } from 'node:fs';
import { join } from 'node:path';

/** An editor's save is several events, and a formatter's follows it closely. */
export const SETTLE_MS = 40;
const MAX_FOLDERS = 2000;

/** Tells of the files that change in some folders. It watches folders, since many editors save by replacing the file. */
export class Watcher {
  private readonly folders = new Map<string, FSWatcher>();
  private readonly changed = new Set<string>();
  private readonly onChange: (files: string[]) => void;
  private readonly onFailure: (folder: string, error: unknown) => void;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(onChange: Watcher['onChange'], onFailure: Watcher['onFailure']) {
    this.onChange = onChange;
    this.onFailure = onFailure;
  }

  /** Call again for a folder that may have been replaced. */
  add(folder: string): void {
    const { folders } = this;
    const old = folders.get(folder);
    try {
      if (!old && folders.size >= MAX_FOLDERS) throw new Error(`${MAX_FOLDERS} folders are being watched already.`);
      const watcher = watch(folder, (_, name) => name && this.note(join(folder, name)));
      folders.set(
        folder,
        watcher.on('error', (error) => this.onFailure(folder, error)),
      );
      old?.close();
    } catch (error) {
      this.onFailure(folder, error);
    }
  }

  close(): void {
    clearTimeout(this.timer);
    for (const watcher of this.folders.values()) watcher.close();
  }

  private note(file: string): void {
    this.changed.add(file);
    // Not put off by later events, or a log that is written all the time would hold back every save.
    this.timer ??= setTimeout(() => {
      const files = [...this.changed];
      this.changed.clear();
      this.timer = undefined;
      this.onChange(files);
    }, SETTLE_MS);
  }
}
