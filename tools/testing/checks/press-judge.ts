import type { GameClient } from '../../../client/game-client.ts';
import { MAX_WAITING_PRESSES } from '../../../client/session/input-log.ts';
import { MAX_EARLY_MS } from '../../../server/room/input-queue.ts';
import type { Room } from '../../../server/room/room.ts';
import { DecodeError } from '../../../shared/protocol/bits.ts';
import { type InputBatch, readInputs } from '../../../shared/protocol/inputs.ts';
import { hasPress, MAX_LATE_TICKS, neutralCodes } from '../../../shared/sim/frame.ts';
import { DesyncError } from './desync-error.ts';

/** Inputs that a client may hold back to send together. */
const MAX_BATCH_TICKS = 8;

interface Press {
  /** The controls that it was made with. */
  readonly codes: readonly number[];
  /** The connection that it must act on. None if it may be dropped, being beyond a stated limit. */
  readonly peer: unknown;
}

/** One that a player has made, on its way to the server. */
interface Made extends Press {
  /** The last snapshot that the client had. A batch that acknowledges a later one was sent after the press. */
  readonly confirmedTick: number;
  inputsLeft: number;
}

/** One that the server has, on its way into a tick. */
interface Received extends Press {
  readonly lastTick: number;
}

/** Follows each of a client's presses, from the player's hand to the tick in which it acts: once, in order, and unchanged. */
export class PressJudge {
  private readonly client: GameClient;
  private readonly room: Room;
  private readonly presses: readonly number[];
  /** By field. */
  private readonly made = new Map<number, Made[]>();
  private received: Received[] = [];
  private tapped: { index: number; peer: unknown }[] = [];
  private held: readonly number[];
  /** The server's end of the client's last connection. */
  private peer: unknown = undefined;

  constructor(client: GameClient, room: Room) {
    this.client = client;
    this.room = room;
    this.presses = room.blueprint.presses;
    this.held = neutralCodes(room.blueprint.input);
    for (const index of this.presses) this.made.set(index, []);
    client.onState((state) => {
      this.peer = state === 'connected' ? room.seats.get(client.player)?.peer : undefined;
    });
    const press = client.press.bind(client);
    client.press = (name) => {
      press(name);
      const index = room.blueprint.input?.column(name).index as number;
      if (this.tapped.filter((tap) => tap.index === index).length < 2 * MAX_WAITING_PRESSES)
        this.tapped.push({ index, peer: this.peer });
    };
  }

  /** Call with what the client's `input` has returned. */
  noteControls(controls: unknown): void {
    const { presses, client } = this;
    if (presses.length === 0) return;
    const codes = this.room.blueprint.toInputCodes(controls);
    for (const index of presses) if (codes[index] > this.held[index]) this.tapped.push({ index, peer: this.peer });
    this.held = codes;
    for (const { index, peer } of this.tapped.splice(0)) {
      const queue = this.made.get(index) as Made[];
      queue.push({
        codes: this.alone(codes, index),
        peer: queue.length < MAX_WAITING_PRESSES ? peer : undefined,
        confirmedTick: client.confirmed.tick,
        inputsLeft: MAX_WAITING_PRESSES * presses.length + MAX_BATCH_TICKS + 1,
      });
    }
  }

  /** Call with each frame of inputs that reaches the server. */
  noteBatch(bytes: Uint8Array): void {
    const { blueprint, maxLeadTicks, tick: now } = this.room;
    const batch = this.presses.length > 0 ? this.decode(bytes) : undefined;
    if (!batch) return;
    for (const [at, input] of batch.inputs.entries()) {
      for (const [index, queue] of this.made) {
        if (input.codes[index] !== 0 && !this.settle(queue, this.alone(input.codes, index)))
          this.fail('reached the server, and is not the next that was made', this.nextOf(queue), input.codes);
        for (const press of queue) if (press.confirmedTick < batch.confirmedTick) press.inputsLeft--;
        this.made.set(
          index,
          this.expire(queue, (press) => press.inputsLeft <= 0, 'was never sent'),
        );
      }
      if (!hasPress(input, this.presses)) continue;
      const tick = batch.firstTick + at;
      const lastTick = Math.max(tick, now + 1) + this.received.length;
      const isInReach =
        lastTick - tick < MAX_LATE_TICKS && tick <= now + maxLeadTicks + MAX_EARLY_MS / blueprint.tickMs;
      this.received.push({ codes: input.codes, peer: isInReach ? this.peer : undefined, lastTick });
    }
  }

  /** Call with each input of this client's player that has a press. Returns whether it was this client's next. */
  noteApplied(codes: readonly number[]): boolean {
    return this.settle(this.received, codes);
  }

  /** Call when a tick has taken its inputs. */
  checkOverdue(tick: number): void {
    if (this.received.length === 0) return;
    const isOverdue = (press: Received) => tick >= press.lastTick + (this.isOwed(press) ? 0 : MAX_LATE_TICKS);
    this.received = this.expire(this.received, isOverdue, 'reached the server in time, and never acted');
  }

  /** For an input with a press that no client of its player was waiting for. */
  failApplied(codes: readonly number[]): never {
    return this.fail('acted twice, out of turn or with other controls', this.nextOf(this.received), codes);
  }

  /** A press counts only on a connection that has held. */
  private isOwed({ peer }: Press): boolean {
    return peer !== undefined && peer === this.peer && peer === this.room.seats.get(this.client.player)?.peer;
  }

  private nextOf<T extends Press>(queue: readonly T[]): T | undefined {
    return queue.find((press) => this.isOwed(press));
  }

  /** Takes out the next press that is owed or, if that is another, one that need not have come. */
  private settle(queue: Press[], codes: readonly number[]): boolean {
    const isSame = (press: Press | undefined) => press?.codes.every((code, index) => code === codes[index]);
    const next = this.nextOf(queue);
    const at = queue.findIndex((press) => (isSame(next) ? press === next : !this.isOwed(press) && isSame(press)));
    if (at !== -1) queue.splice(at, 1);
    return at !== -1;
  }

  private expire<T extends Press>(queue: T[], isOverdue: (press: T) => boolean, what: string): T[] {
    const lost = queue.find((press) => isOverdue(press) && this.isOwed(press));
    if (lost) this.fail(what, lost, undefined);
    return queue.filter((press) => !isOverdue(press));
  }

  /** The controls with one press, and no other. */
  private alone(codes: readonly number[], press: number): number[] {
    return codes.map((code, index) => (this.presses.includes(index) ? Number(index === press) : code));
  }

  /** The server closes a client whose bytes cannot be read, and no press of theirs is then owed. */
  private decode(bytes: Uint8Array): InputBatch | undefined {
    const { input, trails } = this.room.blueprint;
    try {
      return readInputs(bytes, input, trails.size > 0);
    } catch (error) {
      if (error instanceof DecodeError) return undefined;
      throw error;
    }
  }

  private fail(what: string, expected: Press | undefined, actual: readonly number[] | undefined): never {
    const { blueprint, simulation, tick } = this.room;
    const { player } = this.client;
    const input = blueprint.input as NonNullable<typeof blueprint.input>;
    const column = expected && actual && input.scalars.find(({ index }) => expected.codes[index] !== actual[index]);
    const plain = (codes?: readonly number[]) =>
      codes && (column ? column.spec.decode(codes[column.index]) : input.toPlain(codes));
    const { world } = simulation;
    throw new DesyncError(`A press of player ${player} ${what}.`, {
      tick,
      entity: world.ownedBy(player).find((entity) => world.store.table(input).has(world.slotOf(entity))) ?? null,
      component: input.name,
      field: column ? column.name : null,
      expected: plain(expected?.codes),
      actual: plain(actual),
      system: null,
    });
  }
}
