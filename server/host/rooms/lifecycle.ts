import type { Logger } from 'pino';
import { ConnectionError } from '../../../shared/protocol/close.ts';
import type { RoomLease } from '../../recording/room-lease.ts';
import { MAX_NOTICE_BYTES, MAX_NOTICES } from '../../room/notices.ts';
import type { Room } from '../../room/room.ts';
import type { HostContext } from '../context.ts';
import { cite } from '../limits.ts';
import type { Load } from '../load.ts';
import { attempt, inTime } from './deadline.ts';
import type { Dispatcher } from './dispatcher.ts';
import type { Fence } from './fence.ts';
import type { Leases } from './leases.ts';
import type { ServerRoom } from './types.ts';

/** One update counts for no more than this, so that a paused process or a breakpoint does not end a room. */
const MAX_COUNTED_UPDATE_MS = 1000;

interface Parts {
  readonly room: Room;
  readonly leases: Leases;
  readonly dispatcher: Dispatcher;
  readonly roomLease: RoomLease | undefined;
  readonly fence: Fence | undefined;
  readonly load: Load;
  readonly log: Logger;
  /** What the hooks are given. */
  readonly facade: ServerRoom;
  mayBeEmptyMs(): number;
  /** Called once, as soon as the room is to end. */
  onEnding(): void;
}

function deferred() {
  const state = { isResolved: false, resolve() {} };
  const promise = new Promise<void>((done) => {
    state.resolve = () => {
      state.isResolved = true;
      done();
    };
  });
  return Object.assign(state, { promise });
}

/**
 * A room's life: `onRoomOpen`, its ticks, and its ending. That goes in this order, so that nothing is lost:
 *
 * 1. Ticks stop, and clients send their last messages.
 * 2. Last ticks read those. Clients get the last snapshot and their goodbye, and one more tick runs `onLeave`.
 * 3. The server's handlers get the last notices, and then `onRoomClose` runs.
 * 4. Only now does the recording end. A crash before this leaves a room to recover, which does the rest.
 *
 * With failover a room can depart instead, at any of these steps. The node that has it then does the rest.
 */
export class Lifecycle {
  /** While `onRoomOpen` runs. It rejects if the room does not open after all. */
  opening: Promise<void> | undefined = undefined;
  /** Whether its last tick has run. */
  hasStopped = false;
  /** Whether the room is another node's now. */
  hasDeparted = false;
  /** An ending that was asked for while the room was frozen. */
  heldEnding: ConnectionError | undefined = undefined;
  private readonly context: HostContext;
  private readonly parts: Parts;
  private readonly over = deferred();
  private readonly settled = deferred();
  /** What was asked for from inside a tick. */
  private readonly waiting: (() => void)[] = [];
  private cancelTick: (() => void) | undefined = undefined;
  /** How much longer its updates have taken than the game time that they ran, since they last kept up. */
  private overrunMs = 0;
  private emptySinceTick: number | undefined = undefined;
  private isRunning = false;
  private isFrozen = false;
  private ending: ConnectionError | undefined = undefined;

  constructor(context: HostContext, parts: Parts) {
    this.context = context;
    this.parts = parts;
  }

  get isEnding(): boolean {
    return this.ending !== undefined;
  }

  /** Resolves when the ending is over, or a hook has run out of time. */
  get closed(): Promise<void> {
    return this.over.promise;
  }

  /** Resolves when `onRoomClose` has settled, however long that takes. */
  get saved(): Promise<void> {
    return this.settled.promise;
  }

  start(): void {
    const { onRoomOpen } = this.context.hooks ?? {};
    const { dispatcher, facade } = this.parts;
    this.scheduleTick();
    if (!onRoomOpen) return dispatcher.start();
    // A moment later, so that whoever made the room has finished with it.
    const called = Promise.resolve().then(() => onRoomOpen(facade));
    this.opening = inTime(this.context, 'onRoomOpen', called)
      .catch((err) => {
        this.noteFailure('onRoomOpen', err);
        this.end(Object.assign(new ConnectionError('room-failed', "The server's onRoomOpen failed."), { cause: err }));
      })
      .then(() => {
        this.opening = undefined;
        if (this.ending) throw this.ending;
        dispatcher.start();
      });
  }

  end(error: ConnectionError): void {
    if (this.isFrozen) this.heldEnding ??= error;
    if (this.ending || this.isFrozen) return;
    const { room, leases, roomLease } = this.parts;
    const runLastTicks = () => {
      if (roomLease?.isInDoubt) void roomLease.flush().then(runLastTicks);
      else this.betweenTicks(() => this.runLastTicks(error));
    };
    this.beginEnding(error);
    this.betweenTicks(() => {
      room.sendLastSnapshot(this.context.timers.now());
      leases.awaitLastMessages(room.seats.values(), runLastTicks);
    });
  }

  /** Stops the ticks for a handover, with nothing waiting for one and a keyframe of the last. False if the room is ending. */
  freeze(): boolean {
    const { room } = this.parts;
    if (this.ending) return false;
    this.betweenTicks(() => {
      room.runUntilIdle();
      room.sendLastSnapshot(this.context.timers.now());
      room.recorder?.keyframeNow?.();
      this.isFrozen = true;
    });
    return this.isFrozen;
  }

  thaw(): void {
    const { heldEnding } = this;
    this.isFrozen = false;
    this.heldEnding = undefined;
    if (heldEnding) this.end(heldEnding);
  }

  /** Leaves the room to the node that has it now, and closes its clients with `error`. No hook is called. */
  depart(error: ConnectionError, how: 'handed-over' | 'taken'): void {
    const { room, leases, dispatcher } = this.parts;
    const hadStopped = this.hasStopped;
    if (this.hasDeparted) return;
    this.hasDeparted = this.hasStopped = true;
    this.beginEnding(error);
    if (how === 'taken') room.recorder?.abandon?.();
    // Joins and leaves are told only by the node on which they happened.
    dispatcher.skip(how === 'taken' ? 'all' : 'messages');
    leases.dismissAll(error);
    this.settled.resolve();
    if (!hadStopped) void this.finish(undefined);
  }

  /**
   * Does work that may run the game's code: now, or after the tick that is running. What it throws ends the room.
   * `after` is called either way, and also if the room has stopped.
   */
  betweenTicks(work: () => void, after?: () => void): void {
    if (this.isRunning) return void this.waiting.push(() => this.betweenTicks(work, after));
    const hadStopped = this.hasStopped;
    let thrown: unknown;
    this.isRunning = true;
    try {
      if (!hadStopped) work();
    } catch (err) {
      thrown = err ?? new Error(`The game threw ${err}.`);
      this.fail(thrown);
    } finally {
      this.isRunning = false;
    }
    after?.();
    if (this.hasStopped && !hadStopped) void this.finish(thrown);
    while (this.waiting.length > 0) this.waiting.shift()?.();
    this.parts.dispatcher.dispatch();
  }

  private scheduleTick(): void {
    const { timers } = this.context;
    this.cancelTick = timers.after(this.parts.room.dueMs - timers.now(), this.onTimer);
  }

  private readonly onTimer = () => this.betweenTicks(this.update);

  private readonly update = () => {
    const { room } = this.parts;
    const { timers } = this.context;
    if (this.parts.fence?.review() || this.isFrozen) {
      this.cancelTick = timers.after(room.blueprint.tickMs, this.onTimer);
      return;
    }
    const { tick } = room;
    const startMs = timers.now();
    this.emptySinceTick = room.seats.size > 0 || this.opening ? undefined : (this.emptySinceTick ?? tick);
    // A room that is itself the cause of its lateness does not hold up the others by catching up.
    room.update(startMs, this.overrunMs > MAX_COUNTED_UPDATE_MS / 4 ? 1 : Infinity);
    // A timer that fired early ran nothing.
    if (room.tick > tick) this.review(timers.now() - startMs, room.tick - tick);
    if (!this.ending) this.scheduleTick();
  };

  /** Ends a room that has been empty for long enough, or is falling behind. */
  private review(durationMs: number, ticks: number): void {
    const { blueprint, limits, metrics, timers } = this.context;
    const { room, load, log, mayBeEmptyMs } = this.parts;
    metrics?.updated(durationMs);
    load.updated(durationMs, ticks, timers.now());
    const lateMs = Math.min(durationMs - ticks * blueprint.tickMs, MAX_COUNTED_UPDATE_MS);
    this.overrunMs = Math.max(0, this.overrunMs + lateMs);
    const detail =
      this.overrunMs > limits.maxOverrunMs
        ? `The room's ticks kept taking longer than ${blueprint.tickMs.toFixed(1)} ms: ${cite(limits, 'maxOverrunMs')}.`
        : room.notices.isOverfull &&
          `The server's handlers did not keep up: over ${MAX_NOTICES} messages or ${MAX_NOTICE_BYTES} bytes were waiting.`;
    if (detail) {
      log.error({ tick: room.tick, detail }, 'room overran');
      this.end(new ConnectionError('room-overran', detail));
    }
    if (this.emptySinceTick !== undefined && (room.tick - this.emptySinceTick) * blueprint.tickMs > mayBeEmptyMs())
      this.end(new ConnectionError('room-closed'));
  }

  private beginEnding(error: ConnectionError): void {
    const isFirst = !this.ending;
    this.ending = error;
    this.cancelTick?.();
    this.parts.fence?.lift();
    if (isFirst) this.parts.onEnding();
  }

  private runLastTicks(error: ConnectionError): void {
    const { room } = this.parts;
    room.readLastMessages();
    room.sendLastSnapshot(this.context.timers.now());
    this.releaseAll(error);
    room.runUntilIdle();
    this.hasStopped = true;
  }

  /** The world may be half way through a tick, so no more are run and nothing more is sent. */
  private fail(err: unknown): void {
    const { room, log } = this.parts;
    const error = new ConnectionError('room-failed', `The room's code threw at tick ${room.tick}.`);
    log.error({ err, tick: room.tick }, 'room failed');
    this.beginEnding(error);
    this.releaseAll(error);
    room.abandon();
    this.hasStopped = true;
  }

  private releaseAll(error: ConnectionError): void {
    const { room, leases } = this.parts;
    for (const seat of [...room.seats.values()]) leases.release(seat, error);
  }

  /** With nothing to wait for, all but the recording's last write is done when this returns. */
  private async finish(thrown: unknown): Promise<void> {
    const { room, dispatcher, roomLease, log, facade } = this.parts;
    const { onRoomClose } = this.context.hooks ?? {};
    const { reason } = this.ending as ConnectionError;
    if (!this.hasDeparted) log.info({ tick: room.tick, reason }, 'room closed');
    if (this.opening) await this.opening.catch(() => {});
    const drained = dispatcher.drain();
    if (drained) await drained;
    // Or a crash could bring the room back from before its save, and it would save that older world over it.
    if (onRoomClose) await inTime(this.context, 'The journal', room.recorder?.flush?.()).catch(() => {});
    while (roomLease?.isInDoubt && !this.hasDeparted) await roomLease.flush();
    if (onRoomClose && !this.hasDeparted) {
      const called = attempt(() => onRoomClose(facade, { reason }));
      called.then(this.settled.resolve, this.settled.resolve);
      await inTime(this.context, 'onRoomClose', called).catch((err) => this.noteFailure('onRoomClose', err));
      // An overdue save holds up no one. But its recording stays open, so that if this process ends the next one saves.
      if (!this.settled.isResolved) this.over.resolve();
      await this.saved;
    }
    await room.close(thrown).catch((err) => log.error({ err }, 'room did not close cleanly'));
    this.over.resolve();
  }

  private noteFailure(hook: string, err: unknown): void {
    this.context.tally.failedHooks++;
    this.parts.log.error({ err }, `${hook} failed`);
  }
}
