import { GameClient } from '../../../client/game-client.ts';
import type { Environment } from '../../../client/session/environment.ts';
import type { Seated, Session } from '../../../client/session/session.ts';
import type { ConnectOptions } from '../../../client/types.ts';
import type { Payload } from '../../../shared/ecs/types/signals.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import type { Random } from '../../../shared/math/random.ts';
import { ConnectionError, Moved, Relocated } from '../../../shared/protocol/close.ts';
import { MAX_BATCH_INPUTS } from '../../../shared/protocol/inputs.ts';
import { type Header, NO_TICK } from '../../../shared/protocol/snapshot.ts';
import { asInput, type Bot } from '../../testing/bot.ts';
import type { Meter } from '../measure/meter.ts';
import type { Audit } from './audit.ts';
import { BlindClient, TAPE_TICKS, Tape } from './blind-client.ts';
import type { FrameLoop } from './frame-loop.ts';
import { ThinClient } from './thin-client.ts';

/** A minute of frames. Inputs beyond this are not timed until earlier ones are confirmed. */
const MAX_UNCONFIRMED = 3600;
/** A wait that is cut short counts only if it was already this many snapshots long. */
const OVERDUE_SNAPSHOTS = 4;

/** What the bots of one process share. */
export interface Surroundings {
  readonly blueprint: Blueprint;
  readonly url: string;
  readonly environment: Environment;
  readonly frameLoop: FrameLoop;
  readonly meter: Meter;
}

export type ClientKind = 'predicting' | 'thin' | 'blind';

export interface Role {
  readonly options: ConnectOptions;
  readonly clientKind: ClientKind;
  readonly decide: Bot;
  readonly audit: Audit;
  /** What it writes its inputs to or, if it is blind, reads them from. */
  readonly tape: Tape | undefined;
  readonly random: Random;
  /** For a seat that a move has reserved. */
  readonly ticket?: string;
  /** Called when the server has sent it to another room. This bot has closed by then. */
  moved(to: Moved): void;
  /** Called when the server's code has closed its room, as after a match. This bot has closed by then. */
  finished(): void;
  /** Called once, with the reason if it could not join. */
  joined(error: ConnectionError | undefined): void;
}

/** One player: a real client, whatever works its controls, and the measuring of what it lives through. */
export class LoadBot {
  private readonly around: Surroundings;
  private readonly role: Role;
  private readonly client: GameClient | ThinClient | BlindClient;
  private readonly session: Session;
  private readonly dialledMs: number;
  private state: Session['connection']['state'] = 'connecting';
  private transport = 'websocket';
  private snapshotMs: number | undefined = undefined;
  private firstInput = NO_TICK;
  private readonly unconfirmed: { tick: number; readonly madeMs: number }[] = [];
  /** The totals as they were when they last went into a meter. */
  private counted = { bytesIn: 0, bytesOut: 0, fallbacks: 0, snapshots: 0, mispredictions: 0, atMs: 0 };

  constructor(around: Surroundings, role: Role) {
    this.around = around;
    this.role = role;
    this.client = this.makeClient();
    this.session = this.client instanceof GameClient ? this.client.session : this.client;
    this.session.onSnapshot = (header, nowMs, roundTripMs) => this.noteSnapshot(header, nowMs, roundTripMs);
    this.session.ticket = role.ticket ?? '';
    this.dialledMs = around.environment.timers.now();
    this.session.connection.open();
  }

  get isConnected(): boolean {
    return this.state === 'connected';
  }

  get isClosed(): boolean {
    return this.state === 'closed';
  }

  private get seated(): Seated {
    return this.session.seated as Seated;
  }

  runFrame(nowMs: number): void {
    if (!this.isConnected) return;
    const { client, unconfirmed } = this;
    const { inputs } = this.session;
    const before = inputs.newestTick;
    client.update(nowMs);
    const tick = inputs.newestTick;
    if (before === NO_TICK) this.firstInput = tick;
    // It makes a batch's inputs all at once, so their times would not be a player's.
    if (client instanceof BlindClient) return;

    const { meter, frameLoop } = this.around;
    const depth = client instanceof GameClient ? client.stats.rollbackDepth : 0;
    if (depth > 0 && frameLoop.wasAwake(nowMs, nowMs)) meter.record('rollbackTicks', depth);
    if (tick === before) return;
    // A client that starts again from an earlier tick has given up what it sent. The new input answers for that too.
    if (tick < before) for (const input of unconfirmed) input.tick = Math.min(input.tick, tick);
    if (unconfirmed.length < MAX_UNCONFIRMED) unconfirmed.push({ tick, madeMs: nowMs });
    for (let made = Math.max(before + 1, tick - MAX_BATCH_INPUTS); made <= tick; made++) {
      const input = inputs.at(made);
      if (input) this.role.tape?.write(input.codes);
    }
  }

  /** Brings the meter up to date with the client's running totals. */
  count(nowMs: number): void {
    const { client, counted } = this;
    const { counts } = this.around.meter;
    const { bytesIn, bytesOut, fallbacks, transport } = this.session.connection.stats;
    const stats = client instanceof GameClient && this.session.snapshots > 0 ? client.stats : counted;
    const { snapshots, mispredictions } = stats;
    counts.bytesIn += bytesIn - counted.bytesIn;
    counts.bytesOut += bytesOut - counted.bytesOut;
    counts.predictedSnapshots += snapshots - counted.snapshots;
    counts.mispredictions += mispredictions - counted.mispredictions;
    if (this.isConnected) counts.playerMs += nowMs - counted.atMs;
    // A connection that has just ended no longer tells what it used.
    if (this.session.connection.state === 'connected') this.transport = transport;
    if (this.isConnected && this.transport === 'websocket') counts.webSocketMs += nowMs - counted.atMs;
    counts.fallbacks += fallbacks - counted.fallbacks;
    this.counted = { bytesIn, bytesOut, fallbacks, snapshots, mispredictions, atMs: nowMs };
  }

  send(message: Payload<'message'>): boolean {
    const isSent = this.session.send(message);
    if (isSent) this.role.tape?.writeMessage(message);
    return isSent;
  }

  leave(): void {
    this.session.connection.close(new ConnectionError('left'));
  }

  private makeClient(): LoadBot['client'] {
    const { blueprint, url, environment } = this.around;
    const { options, clientKind, decide, tape = new Tape(), random } = this.role;
    const stateChanged = () => this.noteState();
    if (clientKind === 'blind') {
      const position = random.int(0, TAPE_TICKS - 1);
      return new BlindClient(blueprint, url, options, environment, { tape, position, stateChanged });
    }
    const input = asInput(
      blueprint,
      () => decide(client.view, this.seated.welcome.player),
      (name) => this.session.inputs.press(name),
    );
    const client: GameClient | ThinClient =
      clientKind === 'thin'
        ? new ThinClient(blueprint, url, { ...options, input }, environment, stateChanged)
        : new GameClient(blueprint, url, { ...options, input }, environment);
    if (client instanceof GameClient) client.onState(stateChanged);
    return client;
  }

  private noteSnapshot(header: Header, nowMs: number, roundTripMs: number | undefined): void {
    const { meter, frameLoop } = this.around;
    if (!(this.client instanceof BlindClient))
      this.role.audit.check(this.seated, header, meter, this.session.connection.welcome?.run);
    this.endWaits(nowMs, Math.min(header.tick, header.newestInput));
    if (!frameLoop.wasAwake(nowMs, nowMs)) return;
    if (roundTripMs !== undefined) meter.record('roundTripMs', roundTripMs);
    if (this.firstInput === NO_TICK || header.tick < this.firstInput) return;
    meter.counts.inputChecks++;
    if (header.newestInput < header.tick) meter.counts.lateInputs++;
  }

  /** Ends the wait for a snapshot, and those for the inputs up to a tick. */
  private endWaits(nowMs: number, tick: number): void {
    const { meter, frameLoop } = this.around;
    const { unconfirmed, snapshotMs } = this;
    if (snapshotMs !== undefined && frameLoop.wasAwake(snapshotMs, nowMs))
      meter.recordWait('snapshotGapMs', nowMs - snapshotMs, 1000 / this.seated.welcome.snapshotRate);
    this.snapshotMs = nowMs;
    while (unconfirmed.length > 0 && unconfirmed[0].tick <= tick) {
      const { madeMs } = unconfirmed[0];
      unconfirmed.shift();
      if (frameLoop.wasAwake(madeMs, nowMs)) meter.record('confirmMs', nowMs - madeMs);
    }
  }

  private noteState(): void {
    const { meter, frameLoop, environment } = this.around;
    const { state, error } = this.session.connection;
    const nowMs = environment.timers.now();
    const before = this.state;
    this.count(nowMs);
    this.state = state;
    if (before === 'connecting') {
      if (!error) meter.counts.joins++;
      if (!error && frameLoop.wasAwake(this.dialledMs, nowMs)) meter.record('joinMs', nowMs - this.dialledMs);
      this.role.joined(error);
    }
    if (!error) return;

    // A server that stops for good must show as much as one that comes back.
    if (state === 'closed' && this.snapshotMs !== undefined) {
      const isOverdue = nowMs - this.snapshotMs > (OVERDUE_SNAPSHOTS * 1000) / this.seated.welcome.snapshotRate;
      if (isOverdue) this.endWaits(nowMs, Infinity);
    }
    this.firstInput = NO_TICK;
    if (error instanceof Relocated && before === 'connected' && state === 'reconnecting') {
      meter.counts.handovers++;
      return;
    }
    if (before !== 'reconnecting') meter.noteClose(error.reason);
    if (error instanceof Moved) return this.role.moved(error);
    if (error.reason === 'room-closed' && before === 'connected') return this.role.finished();
    if (error.reason === 'left') return;
    if (before === 'connecting') meter.counts.failedJoins++;
    if (before === 'connected') meter.counts.disconnects++;
    if (before !== 'connecting' && state === 'closed') meter.counts.lostSeats++;
    meter.noteExample('errors', error.message);
  }
}
