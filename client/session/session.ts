import type { Payload } from '../../shared/ecs/types/signals.ts';
import { checkPayload } from '../../shared/ecs/types/signals.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { ConnectionError } from '../../shared/protocol/close.ts';
import {
  FEATURES,
  fingerprint,
  type Hello,
  PROTOCOL_VERSION,
  type Welcome,
  writeControl,
} from '../../shared/protocol/control.ts';
import { type InputBatch, writeInputs } from '../../shared/protocol/inputs.ts';
import type { LinkConditions, Timers } from '../../shared/protocol/link.ts';
import { type Header, NO_TICK } from '../../shared/protocol/snapshot.ts';
import { packValue } from '../../shared/protocol/values.ts';
import { toStored } from '../../shared/schema/stored.ts';
import type { Post } from '../../shared/sim/simulation.ts';
import { checkedLink } from '../options.ts';
import type { ConnectOptions } from '../types.ts';
import { Clocks } from './clocks.ts';
import { Confirmed } from './confirmed.ts';
import { Connection, type Listener } from './connection.ts';
import type { Environment } from './environment.ts';
import { InputLog } from './input-log.ts';
import { Outbox } from './outbox.ts';

/** How often a client that draws no frames still says which snapshot it has. */
const ACKNOWLEDGE_MS = 1000;
/** A frame's timestamp that is further than this from the clock is stale, or from another clock. */
const MAX_TIMESTAMP_ERROR_MS = 250;

export interface SessionEvents {
  /** The seat is known, and no snapshot has been applied yet. Called once. */
  seated(seated: Seated): void;
  /** `isBreak` says that it does not follow on from the last: it is the first, or the server's time went back. */
  snapshot(header: Header, posts: readonly Post[], isBreak: boolean): void;
  /** The state is `connected` by now, so what is called from here can send. */
  afterSnapshot?(): void;
  stateChanged(): void;
}

export interface Seated {
  readonly welcome: Welcome;
  readonly confirmed: Confirmed;
  readonly clocks: Clocks;
}

/** All of a client that faces the server: it keeps the confirmed state and the clocks, and sends inputs. It predicts nothing. */
export class Session implements Listener {
  readonly blueprint: Blueprint;
  readonly connection: Connection;
  readonly inputs: InputLog;
  readonly link: Required<LinkConditions>;
  readonly token: Listener['token'];
  seated: Seated | undefined = undefined;
  /** The newest input that the server had at the last snapshot. */
  newestInput = NO_TICK;
  snapshots = 0;
  /** For a seat that was reserved by a move. Set it before the connection opens. */
  ticket = '';
  /** For tools that measure: called after each snapshot, with its arrival time and the round trip that it shows. */
  onSnapshot: ((header: Header, nowMs: number, roundTripMs: number | undefined) => void) | undefined = undefined;

  private readonly timers: Timers;
  private readonly events: SessionEvents;
  private readonly request: Omit<Hello, 'confirmedTick' | 'token' | 'referral'>;
  private readonly outbox = new Outbox();
  /** The server has said that the seat is about to end. */
  private isClosing = false;
  private frameMs: number | undefined = undefined;
  private sentMs = 0;
  /** The server's run that the last snapshot came from. */
  private run: string | undefined = undefined;

  constructor(
    blueprint: Blueprint,
    url: string,
    options: ConnectOptions,
    environment: Environment,
    events: SessionEvents,
  ) {
    this.blueprint = blueprint;
    this.timers = environment.timers;
    this.events = events;
    this.token = options.token ?? '';
    this.link = checkedLink(options.link);
    this.inputs = new InputLog(blueprint, (tick) => options.input?.(tick) ?? {});
    this.connection = new Connection(url, environment, this.link, this, options.retryMs);
    this.request = {
      type: 'hello',
      protocol: PROTOCOL_VERSION,
      game: fingerprint(blueprint.describe()),
      room: options.room ?? '',
      joinOptions: packValue(
        blueprint.joinOptions,
        toStored(blueprint.joinOptions, options.joinOptions ?? {}, 'joinOptions'),
      ),
      roomOptions: packValue(blueprint.roomOptions, blueprint.toRoomOptions(options.roomOptions)),
      isSpectator: options.spectate ?? false,
      resumeToken: options.resumeToken ?? '',
      features: [...FEATURES],
    };
  }

  get hasMessagesUnderWay(): boolean {
    return !this.outbox.isEmpty;
  }

  hello(token: string, referral: string): Hello {
    const { resumeToken } = this.connection.welcome ?? this.request;
    const confirmedTick = this.seated?.confirmed.tick ?? NO_TICK;
    return { ...this.request, token, referral, resumeToken, confirmedTick, ticket: this.ticket };
  }

  welcomed(welcome: Welcome, helloSentMs: number): void {
    const { blueprint, seated } = this;
    const identity = ({ player, sharedSeed, systemNames }: Welcome) =>
      JSON.stringify([player, sharedSeed, systemNames]);
    const predicted = blueprint.schedule.filter(({ isPredicted }) => isPredicted).map(({ system }) => system.name);
    if (String(welcome.systemNames.filter((name) => name !== null).sort()) !== String(predicted.sort())) {
      throw new ConnectionError('game-mismatch', 'The server has other predicted systems than this client.');
    }
    if (seated && identity(seated.welcome) !== identity(welcome)) {
      throw new ConnectionError('resume-failed', 'The server came back with another match.');
    }
    this.seated ??= {
      welcome,
      confirmed: new Confirmed(blueprint, welcome.systemNames),
      clocks: new Clocks(blueprint.definition.tickRate, welcome.snapshotRate),
    };
    const nowMs = this.timers.now();
    this.seated.clocks.restart(welcome.time, Math.min(nowMs, helloSentMs + (welcome.heldMs ?? 0)), nowMs);
    this.inputs.clear();
    this.inputs.dropWaitingPresses();
    this.isClosing = false;
    const isSameRun = welcome.run === this.connection.welcome?.run;
    for (const frame of this.outbox.resume(welcome, isSameRun, nowMs)) this.connection.send(frame);
    if (!seated) this.events.seated(this.seated);
  }

  receipted(messagesReceived: number): void {
    this.outbox.acknowledge(messagesReceived, this.timers.now());
  }

  closing(): void {
    this.isClosing = true;
  }

  snapshot(bytes: Uint8Array): void {
    const { confirmed, clocks } = this.seated as Seated;
    const nowMs = this.timers.now();
    const before = confirmed.tick;
    const run = this.connection.welcome?.run;
    const { header, posts } = this.decode(confirmed, bytes);
    this.snapshots++;
    this.newestInput = header.newestInput;
    const roundTripMs = clocks.noteSnapshot(header.tick, header.timing, nowMs);
    if (nowMs - this.sentMs >= ACKNOWLEDGE_MS) this.sendInputs({ firstTick: header.tick, inputs: [] });
    // A recovered room may by now be past the tick that this client had, but by another way.
    const isBreak = run !== this.run || header.tick <= before;
    this.run = run;
    this.events.snapshot(header, posts, isBreak);
    this.onSnapshot?.(header, nowMs, roundTripMs);
  }

  afterSnapshot(): void {
    this.events.afterSnapshot?.();
  }

  stateChanged(): void {
    this.events.stateChanged();
  }

  /** Moves the clocks to a frame's time, and returns how long it is since the last. See `Clocks.advance` for `reachedTime`. */
  advanceClocks(frameMs: number = this.timers.now(), reachedTime?: number): number {
    const clockMs = this.timers.now();
    const nowMs = Math.max(
      this.frameMs ?? -Infinity,
      Math.abs(frameMs - clockMs) <= MAX_TIMESTAMP_ERROR_MS ? frameMs : clockMs,
    );
    const elapsedMs = nowMs - (this.frameMs ?? nowMs);
    this.frameMs = nowMs;
    if (this.connection.state === 'connected') this.seated?.clocks.advance(nowMs, elapsedMs, reachedTime);
    return elapsedMs;
  }

  /** Makes and sends the inputs that are due. `seenTime` is when the player saw the entities that they do not predict. */
  produceInputs(seenTime: number): void {
    const { clocks, confirmed } = this.seated as Seated;
    if (this.connection.state !== 'connected') return;
    this.inputs.forget(confirmed.tick, this.newestInput);
    this.inputs.fillTo(
      Math.max(0, Math.floor(clocks.inputTime)),
      seenTime,
      (batch) => this.sendInputs(batch),
      clocks.batchTicks,
    );
  }

  send(message: Payload<'message'>): boolean {
    const { type, value } = checkPayload('send', message, 'message');
    if (!this.blueprint.signals.includes(type))
      throw new Error(`The game does not know ${type.name}. Add it to the messages of defineGame.`);
    if (type.from === 'server') throw new Error(`Only the server may send ${type.name}.`);
    if (this.request.isSpectator) throw new Error('A spectator cannot send messages.');
    const tick = this.inputs.newestTick + 1;
    const { connection, outbox } = this;
    const frame = writeControl({ type: 'message', name: type.name, tick, body: packValue(type.spec, value) });
    if (frame.length > outbox.maxFrameBytes) {
      throw new RangeError(
        `This ${type.name} takes ${frame.length} bytes, and the server allows ${outbox.maxFrameBytes}. Send less at once, or raise its limits.maxFrameBytes and limits.maxBytesPerSecond.`,
      );
    }
    if (connection.state !== 'connected' || this.isClosing || !outbox.add(frame, this.timers.now())) return false;
    connection.send(frame);
    return true;
  }

  /** A load test's cheapest bots read less. */
  protected decode(confirmed: Confirmed, bytes: Uint8Array): ReturnType<Confirmed['apply']> {
    return confirmed.apply(bytes);
  }

  protected sendInputs({ firstTick, inputs }: Omit<InputBatch, 'confirmedTick'>): void {
    const { confirmed, clocks, welcome } = this.seated as Seated;
    const batch = { confirmedTick: confirmed.tick, firstTick, inputs };
    this.sentMs = this.timers.now();
    if (inputs.length > 0) clocks.noteBatch(firstTick + inputs.length - 1, this.sentMs);
    this.connection.send(
      writeInputs(batch, this.blueprint.input, welcome.hasViewLag),
      inputs.length > 0 ? 'urgent' : 'plain',
    );
  }
}
