import type { Told } from '../../shared/replay/notes.ts';

/** A room ends if more than this waits for the server's code. */
export const MAX_NOTICES = 65_536;
export const MAX_NOTICE_BYTES = 8 * 1024 * 1024;

/** Something for the server's code: a message from the game, or a call that takes its turn among them. */
export type Notice = { readonly tick: number } & ({ readonly told: Told } | { readonly call: () => unknown });

const sizeOf = (notice: Notice) => ('told' in notice ? notice.told.json.length : 0);

/** What a room has for the server's code, in order. A notice stays here until it has been handled. */
export class Notices {
  private readonly queue: Notice[] = [];
  private bytes = 0;

  get first(): Notice | undefined {
    return this.queue[0];
  }

  get isOverfull(): boolean {
    return this.queue.length > MAX_NOTICES || this.bytes > MAX_NOTICE_BYTES;
  }

  get unhandled(): Told[] {
    return this.queue.flatMap((notice) => ('told' in notice ? [notice.told] : []));
  }

  add(notice: Notice): void {
    this.queue.push(notice);
    this.bytes += sizeOf(notice);
  }

  addTold(messages: readonly Told[]): void {
    for (const told of messages) this.add({ tick: told.tick, told });
  }

  removeFirst(): void {
    const notice = this.queue.shift();
    if (notice) this.bytes -= sizeOf(notice);
  }
}
