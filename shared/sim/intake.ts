import type { PlayerId } from '../ecs/types/world.ts';
import { type Happening, SERVER } from './frame.ts';
import type { Simulation } from './simulation.ts';

interface Waiting {
  readonly happening: Happening;
  /** The last tick that had run when it came. */
  readonly sinceTick: number;
}

interface Seated {
  readonly id: PlayerId;
  readonly userId: string;
}

/**
 * Joins, leaves and messages on their way into ticks, in order. `onLeave` runs at the start of a tick and systems read
 * messages later in it, so a leave waits until the messages before it have been read, and all behind it waits too.
 */
export class Intake {
  /** How many have entered ticks. */
  takenCount = 0;
  private readonly simulation: Simulation;
  private waiting: Waiting[] = [];
  private readonly players: Map<PlayerId, Seated>;

  /** `seats` are the players that the game has already. */
  constructor(simulation: Simulation, seats: Iterable<Seated> = []) {
    this.simulation = simulation;
    this.players = new Map(Array.from(seats, (seat) => [seat.id, seat]));
  }

  get length(): number {
    return this.waiting.length;
  }

  /** Those whose join has been taken, and whose leave has not. */
  get seats(): Seated[] {
    return [...this.players.values()];
  }

  /** Those that are waiting. */
  get messages(): Extract<Happening, { kind: 'message' }>[] {
    return this.waiting.flatMap(({ happening }) => (happening.kind === 'message' ? [happening] : []));
  }

  hasJoined(player: PlayerId): boolean {
    return this.players.has(player);
  }

  push(happening: Happening): void {
    this.waiting.push({ happening, sinceTick: this.simulation.tick });
  }

  /** What enters the next tick. */
  take(): Happening[] {
    const { waiting, players } = this;
    const taken: Happening[] = [];
    if (waiting.length === 0) return taken;
    const senders = new Set<PlayerId>();
    for (const { happening, sinceTick } of waiting) {
      const { player } = happening;
      if (happening.kind === 'message') senders.add(player);
      else if (happening.kind === 'join') players.set(player, { id: player, userId: happening.userId });
      else if (senders.has(player) || senders.has(SERVER) || this.isWorthWaiting(player, sinceTick)) break;
      else players.delete(player);
      taken.push(happening);
    }
    waiting.splice(0, taken.length);
    this.takenCount += taken.length;
    return taken;
  }

  /** Whether a message of the last second, from anyone or from one sender, waits for a system with a run condition. */
  hasUnread(sender?: PlayerId): boolean {
    const { store, blueprint, tick } = this.simulation;
    const secondAgo = store.clock.stampAt(tick + 1 - blueprint.definition.tickRate, 0);
    return blueprint.signals.some(({ kind, name }) => {
      const log = kind === 'message' ? store.logs.get(name) : undefined;
      return log?.entries.slice(log.indexAfter(secondAgo)).some(({ subject }) => subject === (sender ?? subject));
    });
  }

  copy(): Intake {
    const copy = new Intake(this.simulation, this.players.values());
    copy.waiting = [...this.waiting];
    return copy;
  }

  /** A reader may never run again, as one for a phase that is over. So no leave waits for longer than a second. */
  private isWorthWaiting(player: PlayerId, sinceTick: number): boolean {
    const { tick, blueprint } = this.simulation;
    return tick - sinceTick < blueprint.definition.tickRate && this.hasUnread(player);
  }
}
