import { GameClient } from '../../client/game-client.ts';
import { CONNECT_KEYS } from '../../client/options.ts';
import type { ConnectedClient, ConnectOptions } from '../../client/types.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Random } from '../../shared/math/random.ts';
import { LINK_LIMITS, type Timers } from '../../shared/protocol/link.ts';
import { checkChoice, checkFlags, checkFunction, checkKeys, checkNumber } from '../../shared/schema/options.ts';
import type { Fields, Plain } from '../../shared/schema/types.ts';
import { asInput, type BotKind, makeTestBot } from './bot.ts';
import { PausableClock } from './virtual-clock.ts';
import type { TestLink, VirtualLink } from './virtual-link.ts';

/** Those of `connect`, with the player's link and machine. */
export interface TestPlayerOptions<I extends Fields = Fields, J extends Fields = Fields, P extends Fields = Fields>
  extends Omit<ConnectOptions<I, J>, 'room' | 'roomOptions' | 'link' | 'signal' | 'onMove'> {
  /** Who a server's `authenticate` would say that this is. */
  userId?: string;
  /** Values for the game's `profile`, as a server's `authenticate` would give them. */
  profile?: Partial<Plain<P>>;
  /** The round trip. The default is 0. */
  latencyMs?: number;
  /** By how much a round trip varies either way. The default is 0. */
  jitterMs?: number;
  /** The share of packets that are lost each way, up to 50. The default is 0. */
  lossPercent?: number;
  /** Makes that loss come in outages of this average length. The default is 0, for none. */
  burstMs?: number;
  /** The share of datagrams that arrive twice. The default is 0. */
  duplicatePercent?: number;
  /** Whether it moves to datagrams, as it would on a server that takes them. `client.link.datagrams` changes it later. */
  datagrams?: boolean;
  /** How often its `update` is called. The default is 60. */
  framesPerSecond?: number;
  /** How fast its clock runs against the server's: 1.001 is 0.1% fast. */
  clockRate?: number;
  /** Lets the game's own bot play, or one that works the controls at random. */
  bot?: BotKind;
}

const JOIN_KEYS = [
  ...['latencyMs', 'jitterMs', 'framesPerSecond', 'clockRate', 'bot', 'userId', 'profile'],
  ...['lossPercent', 'burstMs', 'duplicatePercent', 'datagrams'],
  ...CONNECT_KEYS.filter((key) => !['room', 'roomOptions', 'link', 'signal', 'onMove'].includes(key)),
];

/** A real client in a test match. */
export interface TestPlayer<I extends Fields = Fields> {
  /** What `connect` would give. */
  readonly client: ConnectedClient<I>;
  /** Its network, to slow or break. */
  readonly link: TestLink;
  /** What it holds. Assign to it at any time, unless it has a bot or an `input`. */
  controls: Partial<Plain<I>>;
  /** Stops its frames and timers for a while, as in a hidden tab. Snapshots still arrive. */
  pause(durationMs: number): void;
  /** Called after each frame. Added straight after `join`, it is also called for the first, which `join` drew. */
  onFrame(handler: () => void): void;
}

export class VirtualPlayer implements TestPlayer {
  readonly client: GameClient;
  readonly link: VirtualLink;
  /** Is shown what the client's `input` returns, each time. */
  onControls: ((controls: unknown) => void) | undefined = undefined;
  private held: Record<string, unknown> = {};
  private readonly isDriven: boolean;
  private readonly clock: PausableClock;
  private readonly timers: Timers;
  private readonly frameMs: number;
  private readonly frameHandlers: (() => void)[] = [];
  private firstFrameMs: number | undefined = undefined;

  constructor(
    blueprint: Blueprint,
    room: string,
    options: TestPlayerOptions,
    clock: Timers,
    link: VirtualLink,
    random: Random,
  ) {
    checkKeys('join', options, JOIN_KEYS);
    if (options.bot && options.input) throw new TypeError('join takes a bot or an input, not both.');
    this.isDriven = Boolean(options.bot || options.input);
    const { latencyMs = 0, jitterMs = 0, framesPerSecond = 60, clockRate = 1, bot, ...rest } = options;
    const { lossPercent = 0, burstMs = 0, duplicatePercent = 0, datagrams = false, ...others } = rest;
    const { userId: _, profile: __, ...connectOptions } = others;
    link.latencyMs = checkNumber('latencyMs', latencyMs, 0, 10_000);
    link.jitterMs = checkNumber('jitterMs', jitterMs, 0, 10_000);
    link.lossPercent = checkNumber('lossPercent', lossPercent, 0, LINK_LIMITS.lossPercent);
    link.burstMs = checkNumber('burstMs', burstMs, 0, LINK_LIMITS.burstMs);
    link.duplicatePercent = checkNumber('duplicatePercent', duplicatePercent, 0, LINK_LIMITS.duplicatePercent);
    checkFlags('join', options, ['datagrams']);
    checkNumber('clockRate', clockRate, 0.9, 1.1);
    this.frameMs = 1000 / checkNumber('framesPerSecond', framesPerSecond, 0.01, 1000);
    this.clock = new PausableClock(clock);
    this.link = link;
    // Its clock starts anywhere, so that nothing can lean on the two ends sharing one.
    const startMs = random.range(0, 1e6);
    this.timers = {
      now: () => startMs + clock.now() * clockRate,
      after: (delayMs, call) => this.clock.after(delayMs / clockRate, call),
    };
    const kind = bot && checkChoice('bot', bot, ['game', 'random']);
    const decide = kind && makeTestBot(blueprint, kind, random, (message) => this.client.send(message));
    const read = decide
      ? asInput(
          blueprint,
          () => decide(this.client.view, this.client.player),
          (name) => this.client.press(name),
        )
      : (options.input ?? (() => this.controls));
    checkFunction('input', read);
    const input = (tick: number) => {
      const controls = read(tick);
      this.onControls?.(controls ?? {});
      return controls;
    };
    const environment = {
      timers: this.timers,
      dial: (_: string, handlers: Parameters<VirtualLink['dial']>[0]) => link.dial(handlers),
      dialChannel: link.dialChannel,
    };
    this.client = new GameClient(
      blueprint.shared,
      'the test match',
      { ...connectOptions, room, input, link: { datagrams } },
      environment,
    );
  }

  /** By its own clock. */
  get nowMs(): number {
    return this.timers.now();
  }

  get controls(): Record<string, unknown> {
    return this.held;
  }

  set controls(controls: Record<string, unknown>) {
    if (this.isDriven) throw new Error('This player joined with a bot or an input, so its controls would not be read.');
    this.held = controls;
  }

  pause(durationMs: number): void {
    this.clock.pause(durationMs);
  }

  onFrame(handler: () => void): void {
    checkFunction('A handler', handler);
    this.frameHandlers.push(handler);
    // All that was in the world appears in the first frame, and in no other.
    if (this.firstFrameMs === this.clock.now()) handler();
  }

  runFrame(): void {
    if (this.client.state === 'closed') return;
    this.timers.after(this.frameMs, () => this.runFrame());
    this.firstFrameMs ??= this.clock.now();
    this.client.update();
    for (const handler of this.frameHandlers) handler();
  }
}
