import type { EffectType, MessageType, Payload, SignalType } from '../shared/ecs/types/signals.ts';
import type { ReadWorld } from '../shared/ecs/types/world.ts';
import { WorldReader } from '../shared/ecs/world/world-reader.ts';
import type { Blueprint } from '../shared/game/blueprint.ts';
import { ConnectionError } from '../shared/protocol/close.ts';
import type { LinkConditions } from '../shared/protocol/link.ts';
import { show } from '../shared/schema/spec.ts';
import type { Difference } from '../shared/sim/difference.ts';
import type { Post } from '../shared/sim/simulation.ts';
import { Handlers, tryEach } from './handlers.ts';
import { type Settings, settle } from './options.ts';
import { Effects, type Occurrence } from './prediction/effects.ts';
import { Predictor } from './prediction/predictor.ts';
import type { ConnectionState } from './session/connection.ts';
import type { Environment } from './session/environment.ts';
import { Mailbox } from './session/mailbox.ts';
import { type Seated, Session } from './session/session.ts';
import type { ClientStats, ConnectedClient, ConnectOptions } from './types.ts';
import { Presenter } from './view/presenter.ts';
import type { View } from './view/view-world.ts';

/** Joins a session to a prediction and a view. All but `state` and `error` wait for the first snapshot. */
export class GameClient implements ConnectedClient {
  readonly session: Session;
  readonly settings: Settings;
  confirmed!: ReadWorld;
  predictor!: Predictor;

  private readonly blueprint: Blueprint;
  private readonly effects: Effects;
  private readonly mailbox = new Mailbox();
  private readonly mispredicted = new Handlers<[Difference]>();
  private readonly stateChanged = new Handlers<[ConnectionState, ConnectionError | undefined]>();
  private readonly updated = new Handlers<[]>();
  private readonly counts = { rollbacks: 0, resimulatedTicks: 0, rollbackDepth: 0, mispredictions: 0 };
  private seated!: Seated;
  private presenter!: Presenter;
  /** The times of the last frame. Neither goes back unless the prediction starts afresh. */
  private renderTime = -Infinity;
  private predictedTime = -Infinity;
  private hasRolledBack = false;
  /** The real time since the last frame that was drawn. */
  private undrawnMs = 0;
  private hasEnded = false;
  private isUpdating = false;

  constructor(blueprint: Blueprint, url: string, options: ConnectOptions, environment: Environment) {
    this.blueprint = blueprint;
    this.settings = settle(options);
    this.effects = new Effects(blueprint.tickMs);
    this.session = new Session(blueprint, url, options, environment, {
      seated: (seated) => {
        this.seated = seated;
        this.confirmed = new WorldReader(seated.confirmed.store);
        this.presenter = new Presenter(blueprint, seated.welcome, seated.confirmed, this.settings.smoothingMs);
      },
      snapshot: (_, posts, isBreak) => this.takeSnapshot(posts, isBreak),
      afterSnapshot: () => this.mailbox.deliver(),
      stateChanged: () => this.stateChanged.call(this.state, this.error),
    });
  }

  get room(): string {
    return this.seated.welcome.room;
  }

  get player(): number {
    return this.seated.welcome.player;
  }

  get resumeToken(): string {
    return this.session.connection.welcome?.resumeToken ?? '';
  }

  get state(): ConnectionState {
    return this.session.connection.state;
  }

  get error(): ConnectionError | undefined {
    return this.session.connection.error;
  }

  get view(): View {
    return this.presenter.view;
  }

  get link(): Required<LinkConditions> {
    return this.session.link;
  }

  get stats(): Required<ClientStats> {
    const { confirmed, clocks } = this.seated;
    const { connection, snapshots } = this.session;
    return {
      ...this.counts,
      roundTripMs: clocks.roundTripMs,
      predictionTicks: Math.max(0, this.predictor.tick - confirmed.tick),
      interpolationDelayMs: Number.isFinite(this.renderTime)
        ? (confirmed.tick - this.renderTime) * this.blueprint.tickMs
        : 0,
      ...connection.stats,
      snapshots,
    };
  }

  update(nowMs?: number): void {
    if (this.isUpdating) throw new Error('client.update cannot be called from one of its own handlers.');
    this.isUpdating = true;
    try {
      this.runFrame(nowMs);
      if (!this.updated.isEmpty) this.updated.call();
    } finally {
      this.isUpdating = false;
    }
  }

  press(name: string): void {
    this.session.inputs.press(name);
  }

  send(message: Payload<'message'>): boolean {
    return this.session.send(message);
  }

  leave(): void {
    this.session.connection.close(new ConnectionError('left'));
  }

  onMessage(type: MessageType, handler: (message: never, tick: number) => void): () => void {
    return this.mailbox.listen(this.checkSignal(type, 'message'), handler);
  }

  onEffect(type: EffectType, handler: (effect: never, occurrence: Occurrence) => void): () => void {
    return this.effects.handlers.listen(this.checkSignal(type, 'effect'), handler);
  }

  onUpdate(handler: () => void): () => void {
    return this.updated.add(handler);
  }

  onMisprediction(handler: (difference: Difference) => void): () => void {
    return this.mispredicted.add(handler);
  }

  onState(handler: (state: ConnectionState, error: ConnectionError | undefined) => void): () => void {
    return this.stateChanged.add(handler);
  }

  private runFrame(nowMs: number | undefined): void {
    const { session, settings, effects } = this;
    this.undrawnMs += session.advanceClocks(nowMs, this.predictedTime + 1 + settings.inputDelayTicks);
    this.counts.rollbackDepth = 0;
    const mispredictions = this.predictor.isReconciled ? [] : this.reconcile();
    if (this.state === 'closed') this.standStill();
    else this.advance();

    const { predictedTime, renderTime, undrawnMs, hasRolledBack } = this;
    this.presenter.present({ predictedTime, renderTime, elapsedMs: undrawnMs, hasRolledBack });
    this.hasRolledBack = false;
    this.undrawnMs = 0;
    effects.review(this.seated.confirmed.tick, session.newestInput);
    const calls = [
      () => effects.deliver((entity, tick, isPredicted) => this.presenter.hasReached(entity, tick, isPredicted)),
      () => effects.announce(),
      () => tryEach(mispredictions, (difference) => this.mispredicted.call(difference)),
    ];
    tryEach(calls, (call) => call());
  }

  /** Makes the inputs that are due, predicts their ticks, and moves the frame's two times on. */
  private advance(): void {
    const { predictor, settings } = this;
    const { confirmed, clocks } = this.seated;
    const { tickMs } = this.blueprint;
    // The player made this input while looking at the last frame.
    this.session.produceInputs(Number.isFinite(this.renderTime) ? this.renderTime : clocks.renderTime);
    const latestRenderTime = confirmed.tick + settings.maxExtrapolationMs / tickMs;
    this.renderTime = Math.max(this.renderTime, Math.min(clocks.renderTime, latestRenderTime));

    const { inputTime, leastPredictedTime } = clocks;
    const window = Math.ceil(settings.predictionWindowMs / tickMs);
    // A round trip that is longer than the window is felt as input delay, and not as a step at each snapshot.
    const wanted = Math.min(inputTime - settings.inputDelayTicks, clocks.renderTime + window);
    // Input delay never takes the prediction back behind the snapshots, where there would be nothing to predict.
    const time = Math.min(inputTime, Math.max(wanted, leastPredictedTime));
    // A system that threw may have taken back a tick that had effects.
    this.effects.undoAfter(predictor.tick);
    predictor.advanceTo(Math.min(Math.floor(time), confirmed.tick + window));
    const earliest = Math.max(this.predictedTime, predictor.tick - 1, predictor.oldestTick);
    this.predictedTime = Math.min(predictor.tick, Math.max(earliest, time - 1));
  }

  /** No more will come, so what is drawn from now on is the last snapshot, with nothing predicted or held back. */
  private standStill(): void {
    const { tick } = this.seated.confirmed;
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.effects.review(tick, this.session.newestInput);
    this.startPredicting();
    this.renderTime = this.predictedTime = tick;
  }

  private takeSnapshot(posts: readonly Post[], isBreak: boolean): void {
    const { confirmed } = this.seated;
    this.presenter.noteSnapshot();
    if (isBreak) this.startPredicting();
    for (const post of posts) {
      this.effects.report(post, false);
      this.mailbox.add(post);
    }
    // A page that is hidden draws no frames. With nothing to resimulate this is cheap, and no news piles up.
    if (this.predictor.tick < confirmed.tick) {
      this.reconcile();
      this.effects.review(confirmed.tick, this.session.newestInput);
    }
  }

  private startPredicting(): void {
    const { welcome, confirmed } = this.seated;
    this.predictor = new Predictor(this.blueprint, welcome, confirmed, (tick) => this.session.inputs.at(tick));
    this.predictor.simulation.onPost = (post) => this.effects.report(post, true);
    this.effects.cancelAll();
    this.presenter.follow(this.predictor.simulation.store);
    this.renderTime = this.predictedTime = -Infinity;
  }

  private reconcile(): readonly Difference[] {
    const { counts, effects } = this;
    const { inputs, newestInput } = this.session;
    const { tick } = this.seated.confirmed;
    const { depth, mispredictions } = this.predictor.reconcile(this.presenter, () => {
      inputs.carryLatePresses(tick, newestInput);
      effects.undoAfter(-Infinity);
      this.hasRolledBack = true;
    });
    if (depth) {
      counts.rollbacks++;
      counts.resimulatedTicks += depth;
      counts.rollbackDepth = depth;
    }
    if (mispredictions.length > 0) counts.mispredictions++;
    return mispredictions;
  }

  private checkSignal(type: SignalType, kind: 'message' | 'effect'): SignalType {
    if (type?.kind === kind && this.blueprint.signals.includes(type)) return type;
    const remedy = type?.kind === kind ? 'List it in defineGame' : `Give one made with ${kind}()`;
    throw new TypeError(`${type?.name ?? show(type)} is not one of the game's ${kind}s. ${remedy}.`);
  }
}
