// Most of a thin client's cost is in keeping a world and thinking about it, and hundreds of worlds do not fit in a
// processor's cache. A blind client has neither cost, and on the wire it is like any other.
import type { Confirmed } from '../../../client/session/confirmed.ts';
import type { Environment } from '../../../client/session/environment.ts';
import { MAX_GAP_MS } from '../../../client/session/input-log.ts';
import { type Seated, Session } from '../../../client/session/session.ts';
import type { ConnectOptions } from '../../../client/types.ts';
import type { Payload } from '../../../shared/ecs/types/signals.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import { BitReader } from '../../../shared/protocol/bits.ts';
import { MAX_BATCH_INPUTS } from '../../../shared/protocol/inputs.ts';
import { NO_TICK, readHeader } from '../../../shared/protocol/snapshot.ts';
import { neutralCodes, type PlayerInput, VIEW_LAG_STEPS } from '../../../shared/sim/frame.ts';
import { FRAME_MS } from './frame-loop.ts';

/** Four seconds, at 60 ticks a second. */
export const TAPE_TICKS = 240;

/** How many of a bot's first messages are kept, and how many of its latest. */
const TAPE_MESSAGES = 16;

/** The latest inputs of a bot that can see, in a loop, and its messages. */
export class Tape {
  messageCount = 0;
  private readonly firstMessages: Payload<'message'>[] = [];
  private readonly lastMessages: Payload<'message'>[] = [];
  private readonly codes: (readonly number[])[] = [];
  private written = 0;

  write(codes: readonly number[]): void {
    this.codes[this.written++ % TAPE_TICKS] = codes;
  }

  writeMessage(message: Payload<'message'>): void {
    if (this.messageCount++ < TAPE_MESSAGES) this.firstMessages.push(message);
    if (this.lastMessages.push(message) > TAPE_MESSAGES) this.lastMessages.shift();
  }

  /** What follows the first `count`. A newcomer gets the first ones, since those took the writer past the lobby. */
  messagesAfter(count: number): readonly Payload<'message'>[] {
    if (count === 0) return this.firstMessages;
    return count < this.messageCount ? this.lastMessages.slice(count - this.messageCount) : [];
  }

  at(position: number): readonly number[] | undefined {
    return this.codes[position % TAPE_TICKS];
  }
}

/** Reads only the header of each snapshot, keeps a client's clocks, and repeats what a room-mate did a moment ago. */
export class BlindClient extends Session {
  private readonly tape: Tape;
  private position: number;
  private messagesRepeated = 0;
  private dueMs = -Infinity;

  constructor(
    blueprint: Blueprint,
    url: string,
    options: ConnectOptions,
    environment: Environment,
    { tape, position, stateChanged }: { tape: Tape; position: number; stateChanged(): void },
  ) {
    super(blueprint, url, options, environment, { seated() {}, snapshot() {}, stateChanged });
    this.tape = tape;
    this.position = position;
  }

  /** Sends each batch in the frame in which a client would, and does nothing in the frames between. */
  update(nowMs: number): void {
    if (nowMs < this.dueMs) return;
    const { clocks } = this.seated as Seated;
    const { inputs } = this;
    const { tickMs } = this.blueprint;
    const { batchTicks } = clocks;
    clocks.advance(nowMs, FRAME_MS);
    const tick = Math.max(0, Math.floor(clocks.inputTime));
    const behind = tick - inputs.newestTick;
    const mostBehind = Math.min(MAX_BATCH_INPUTS, Math.max(2, MAX_GAP_MS / tickMs));
    if (inputs.newestTick === NO_TICK || behind > mostBehind || behind < 0)
      inputs.newestTick = Math.max(NO_TICK, tick - batchTicks);
    if (tick - inputs.newestTick >= batchTicks) this.sendUpTo(tick, clocks.renderTime);
    for (const message of this.tape.messagesAfter(this.messagesRepeated)) this.send(message);
    this.messagesRepeated = this.tape.messageCount;
    this.dueMs = nowMs + Math.min(batchTicks, inputs.newestTick + batchTicks - clocks.inputTime) * tickMs;
  }

  protected override decode(confirmed: Confirmed, bytes: Uint8Array): ReturnType<Confirmed['apply']> {
    const header = readHeader(new BitReader(bytes), confirmed.tick);
    confirmed.tick = header.tick;
    return { header, posts: [] };
  }

  private sendUpTo(tick: number, renderTime: number): void {
    const firstTick = this.inputs.newestTick + 1;
    const viewLag = Math.max(0, Math.round((tick - renderTime) * VIEW_LAG_STEPS) / VIEW_LAG_STEPS);
    const inputs: PlayerInput[] = [];
    while (firstTick + inputs.length <= tick)
      inputs.push({ codes: this.tape.at(this.position++) ?? neutralCodes(this.blueprint.input), lateBy: 0, viewLag });
    this.inputs.newestTick = tick;
    this.sendInputs({ firstTick, inputs });
  }
}
