import { errorMessage } from '../../../server/errors.ts';
import type { Host } from '../../../server/host/host.ts';
import { readClaim } from '../../../server/host/rooms/resume-token.ts';
import type { Supervisor } from '../../../server/host/serve.ts';
import type { RoomRecorder } from '../../../server/room/recorder.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import { ConnectionError } from '../../../shared/protocol/close.ts';
import { NO_TICK } from '../../../shared/protocol/snapshot.ts';
import type { MatchStart } from '../../../shared/replay/recorder.ts';
import { Converter } from '../../../shared/saves/convert.ts';
import { readSave } from '../../../shared/saves/format.ts';
import { loadWorld } from '../../../shared/saves/load.ts';
import type { Stored, StructSpec } from '../../../shared/schema/spec.ts';
import { toPlain } from '../../../shared/schema/stored.ts';
import { SystemTimer } from '../../devtools/system-times.ts';
import type { CarriedRoom, JoinValues, Problem, SystemTimes } from '../messages.ts';
import { problemAt } from '../problem.ts';

const HALTED = 'The room has stopped for an error in its code, and goes on after the next save.';
const STORED = 'Or start afresh, and the new world will be stored in its place.';

interface Followed {
  readonly start: MatchStart;
  readonly joinValues: Map<PlayerId, JoinValues>;
  readonly timer: SystemTimer;
}

/** Vite numbers a module's imports, so a new one would change it. */
const setupOf = ({ rules }: Blueprint) =>
  String(rules.flatMap(({ setup }) => setup ?? [])).replace(/__vite_ssr_import_\d+__/g, '');

/** What the last build had, in this build's fields; or their defaults, if it no longer fits. */
function refit(spec: StructSpec, values: unknown): Stored {
  try {
    return new Converter(false).toStored(spec, values, 'options');
  } catch {
    return spec.initial;
  }
}

/** Restores the rooms of the last build of a game, and keeps its own ready for the next. */
export class RoomCarrier implements Supervisor {
  readonly context: Supervisor['context'];
  private readonly blueprint: Blueprint;
  private readonly followed = new Map<string, Followed>();
  /** The last sound state of each room that is open or halted. */
  private readonly checkpoints = new Map<string, CarriedRoom>();
  /** Rooms whose code threw. Their worlds are half way through a tick, so they go on from their checkpoints. */
  private readonly halted = new Set<string>();
  private readonly refuse: ((problem: Problem) => void) | undefined;
  private host!: Host;

  /** With `refuse`, a world that does not fit is halted and reported, in place of starting afresh. */
  constructor(blueprint: Blueprint, resumeKey: string, refuse?: (problem: Problem) => void) {
    this.blueprint = blueprint;
    this.refuse = refuse;
    this.context = { resumeKey, recorder: (start) => this.follow(start) };
  }

  /** A refusal that is final would make a page forget its seat, so those that the next reload mends are not. */
  adopt(host: Host): void {
    const admit = host.admit.bind(host);
    this.host = host;
    host.admit = (hello, ...rest) => {
      const { resumeToken, room, confirmedTick } = hello;
      if (this.halted.has(resumeToken ? readClaim(resumeToken).room : room))
        throw new ConnectionError('unavailable', HALTED);
      try {
        return admit(hello, ...rest);
      } catch (error) {
        const isMismatch = error instanceof ConnectionError && error.reason === 'game-mismatch';
        throw isMismatch && resumeToken && confirmedTick === NO_TICK
          ? new ConnectionError('unavailable', error.detail)
          : error;
      }
    };
  }

  /** Opens the rooms with their seats kept, and returns what became of their worlds, in words. */
  restore(rooms: readonly CarriedRoom[], keepsWorlds: boolean): string[] {
    const notes = rooms.flatMap((room) => {
      this.checkpoints.set(room.name, room);
      try {
        return this.reopen(room, keepsWorlds);
      } catch {
        // The log has had the cause.
        this.halted.add(room.name);
        return [];
      }
    });
    return [...new Set(notes)];
  }

  isHalted(name: string): boolean {
    return this.halted.has(name);
  }

  /** For a room that is about to fail. Its clients are told to try again, in place of that it is over. */
  halt(name: string): void {
    if (this.checkpoints.has(name)) this.halted.add(name);
    for (const seat of this.host.rooms.open.get(name)?.room.seats.values() ?? []) {
      seat.peer?.close(new ConnectionError('unavailable', HALTED));
      seat.peer = undefined;
    }
  }

  /** Call between ticks. */
  checkpoint(): CarriedRoom[] {
    const { blueprint, checkpoints, followed, halted } = this;
    const { open } = this.host.rooms;
    for (const name of checkpoints.keys()) if (!open.has(name) && !halted.has(name)) checkpoints.delete(name);
    for (const [name, { start, joinValues }] of followed) {
      const hosted = open.get(name);
      if (!hosted) followed.delete(name);
      // A world that started afresh hears of its players in its first tick.
      if (!hosted || hosted.room.tick === 0) continue;
      const { seed, roomOptions = blueprint.roomOptions.initial } = start.authority;
      checkpoints.set(name, {
        name,
        seed,
        roomOptions: toPlain(blueprint.roomOptions, roomOptions),
        save: hosted.room.save(),
        setup: setupOf(blueprint),
        notes: start.notes?.(),
        joinValues: new Map(joinValues),
      });
    }
    return [...checkpoints.values()];
  }

  /** Since the last call. */
  systemTimes(): SystemTimes {
    return Object.fromEntries(Array.from(this.followed, ([name, { timer }]) => [name, timer.take()]));
  }

  private follow(start: MatchStart): RoomRecorder {
    const { joinOptions, profile } = this.blueprint;
    const joinValues = new Map(start.seating && this.checkpoints.get(start.room)?.joinValues);
    this.followed.set(start.room, { start, joinValues, timer: new SystemTimer(start.simulation) });
    return {
      tick({ happenings }) {
        for (const happening of happenings) {
          if (happening.kind === 'leave') joinValues.delete(happening.player);
          if (happening.kind !== 'join') continue;
          joinValues.set(happening.player, {
            options: toPlain(joinOptions, happening.options),
            profile: toPlain(profile, happening.profile ?? profile.initial),
          });
        }
      },
      close() {},
    };
  }

  private reopen(
    { name, seed, save, notes: seatNotes, joinValues, roomOptions, setup }: CarriedRoom,
    keepsWorld: boolean,
  ): string[] {
    const { blueprint } = this;
    const { players: seats, lastPlayer } = readSave(save);
    const { state, notes, misfit } = keepsWorld ? this.load(save) : { notes: ['The world starts afresh.'] };
    if (misfit && this.refuse) {
      this.halted.add(name);
      this.refuse(problemAt(`The world of ${name} does not fit the new rules`, `${misfit} ${STORED}`));
      return [];
    }
    const authority = { seed, state, roomOptions: refit(blueprint.roomOptions, roomOptions) };
    const { room } = this.host.rooms.create(name, authority, { seating: { seats, lastPlayer, notes: seatNotes } });
    for (const seat of state ? [] : room.seats.values()) {
      const { options = {}, profile = {} } = joinValues.get(seat.player) ?? {};
      room.joinAgain(seat, refit(blueprint.joinOptions, options), refit(blueprint.profile, profile));
    }
    const isOutdated = state && setup !== setupOf(blueprint);
    return isOutdated ? [...notes, 'Its setup has changed, and runs only when it starts afresh.'] : notes;
  }

  private load(save: Uint8Array): { state?: Uint8Array; notes: string[]; misfit?: string } {
    try {
      const { state, warnings } = loadWorld(this.blueprint, save);
      return { state, notes: ['The world was carried over.', ...warnings] };
    } catch (error) {
      const misfit = errorMessage(error);
      return { notes: [`The world starts afresh, since it does not fit the new rules. ${misfit}`], misfit };
    }
  }
}
