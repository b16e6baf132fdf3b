import { ROOT } from '../shared/ecs/entities.ts';
import type { EffectType, MessageType, Payload, SignalType } from '../shared/ecs/event.ts';
import { WorldReader } from '../shared/ecs/world-reader.ts';
import type { ReadWorld } from '../shared/ecs/world-types.ts';
import { ConnectionError } from '../shared/protocol/close.ts';
import type { LinkConditions } from '../shared/protocol/link.ts';
import { show } from '../shared/schema/spec.ts';
import type { Blueprint } from '../shared/sim/blueprint.ts';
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
import type { Client, ClientStats, ConnectOptions } from './types.ts';
import { Presenter } from './view/presenter.ts';
import type { View } from './view/view-world.ts';

/** Joins a session to a prediction and a view. All but `state` and `error` wait for the first snapshot. */
export class GameClient implements Client {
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
  /** The times of the last frame. Neither goes back unless the prediction does. */
  private renderTime = -Infinity;
  private predictedTime = -Infinity;
  private hasRolledBack = false;
  private isUpdating = false;

  constructor(blueprint: Blueprint, url: string, options: ConnectOptions, environment: Environment) {
    this.blueprint = blueprint;
    this.settings = settle(options);
    this.effects = new Effects(blueprint.tickMs);
    this.session = new Session(blueprint, url, options, environment, {
      seated: (seated) => {
        this.seated = seated;
        this.confirmed = new WorldReader(seated.confirmed.store);
        this.presenter = new Presenter(blueprint, seated.welcome.player, seated.confirmed, this.settings.smoothingMs);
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

  get stats(): ClientStats {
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
    const { session, predictor, presenter, settings } = this;
    const { confirmed, clocks } = this.seated;
    const { tickMs } = this.blueprint;
    const lastInputTime = clocks.inputTime;
    const elapsedMs = session.advanceClocks(nowMs);

    // The player made this input while looking at the last frame.
    const seenTime = Number.isFinite(this.renderTime) ? this.renderTime : clocks.renderTime;
    this.renderTime = Math.max(
      this.renderTime,
      Math.min(clocks.renderTime, confirmed.tick + settings.maxExtrapolationMs / tickMs),
    );
    this.counts.rollbackDepth = 0;
    const mispredictions = predictor.isReconciled ? [] : this.reconcile();
    session.produceInputs(seenTime);
    if (clocks.inputTime < lastInputTime) this.retreat(Math.min(predictor.tick, Math.floor(clocks.inputTime) - 1));

    // Input delay never takes the prediction back behind the snapshots, where there would be nothing to predict.
    const { inputTime, leastPredictedTime } = clocks;
    const time = Math.min(inputTime, Math.max(inputTime - settings.inputDelayTicks, leastPredictedTime));
    // A retreat, or a system that threw, may have taken back ticks that had effects.
    this.effects.undoAfter(predictor.tick);
    predictor.advanceTo(Math.min(Math.floor(time), confirmed.tick + Math.ceil(settings.predictionWindowMs / tickMs)));

    this.predictedTime = Math.min(predictor.tick, Math.max(this.predictedTime, predictor.tick - 1, time - 1));
    const { predictedTime, renderTime, hasRolledBack } = this;
    presenter.present({ predictedTime, renderTime, elapsedMs, hasRolledBack });
    this.hasRolledBack = false;
    this.effects.review(confirmed.tick, session.newestInput);
    this.callHandlers(mispredictions);
  }

  private callHandlers(mispredictions: readonly Difference[]): void {
    const { effects, view } = this;
    const calls = [
      () => effects.deliver(this.renderTime, (entity) => entity === ROOT || view.isPredicted(entity)),
      () => effects.announce(),
      () => tryEach(mispredictions, (difference) => this.mispredicted.call(difference)),
    ];
    tryEach(calls, (call) => call());
  }

  private takeSnapshot(posts: readonly Post[], isBreak: boolean): void {
    const { confirmed } = this.seated;
    this.presenter.noteSnapshot();
    if (isBreak) this.startPredicting();
    for (const post of posts) {
      this.effects.sight(post, false);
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
    this.predictor.simulation.onPost = (post) => this.effects.sight(post, true);
    this.effects.cancelAll();
    this.presenter.follow(this.predictor.simulation.store);
    this.renderTime = this.predictedTime = -Infinity;
  }

  /** The inputs after `tick` have been taken back, and so must be what was predicted from them. */
  private retreat(tick: number): void {
    this.predictor.retreatTo(tick);
    this.predictedTime = -Infinity;
    this.hasRolledBack = true;
  }

  private reconcile(): readonly Difference[] {
    const { counts, effects } = this;
    const { inputs, newestInput } = this.session;
    const { tick } = this.seated.confirmed;
    const { depth, mispredictions } = this.predictor.reconcile(() => {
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
