// The real load test against the real host, on a virtual clock and network.
import { setImmediate } from 'node:timers/promises';
import { pino } from 'pino';
import type { Game } from 'retick';
import type { LoadtestOptions } from 'retick/testing';
import { Host } from '../../server/host/host.ts';
import { type Limits, settleLimits } from '../../server/host/limits.ts';
import { emptyTally } from '../../server/room/seat.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { Random } from '../../shared/math/random.ts';
import type { Timers } from '../../shared/protocol/link.ts';
import type { Platform } from '../../tools/loadtest/bots/platform.ts';
import { runLoadtest } from '../../tools/loadtest/loadtest.ts';
import { settingsOf } from '../../tools/loadtest/options.ts';
import { VirtualClock } from '../../tools/testing/virtual-clock.ts';
import { VirtualLink } from '../../tools/testing/virtual-link.ts';

/** The timers of one process, which can be stopped for a while. */
class Process implements Timers {
  private readonly clock: VirtualClock;
  private stalledUntilMs = 0;

  constructor(clock: VirtualClock) {
    this.clock = clock;
  }

  now() {
    return this.clock.now();
  }

  after(delayMs: number, call: () => void) {
    const fire = () => {
      if (this.now() >= this.stalledUntilMs) call();
      else cancel = this.clock.after(this.stalledUntilMs - this.now(), fire);
    };
    let cancel = this.clock.after(delayMs, fire);
    return () => cancel();
  }

  stall(durationMs: number) {
    this.stalledUntilMs = this.now() + durationMs;
  }
}

export class Rig {
  readonly clock = new VirtualClock();
  readonly server = new Process(this.clock);
  readonly generator = new Process(this.clock);
  readonly tally = emptyTally();
  readonly links: VirtualLink[] = [];
  readonly host: Host;
  /** The share of its time in which the generator says that it is busy. */
  busyShare = 0.1;
  cpuShare: number | undefined = undefined;
  /** What a connection, counted from 0, gets in place of a frame from the server. */
  tamper = (bytes: Uint8Array, _connection: number) => bytes;
  private readonly game: Game;

  constructor(game: Game, limits: Partial<Limits> = {}) {
    const random = new Random('server');
    this.game = game;
    this.host = new Host({
      blueprint: blueprintOf(game),
      tally: this.tally,
      limits: settleLimits(limits),
      secret: () => String(random.float()),
      log: pino({ enabled: false }),
      timers: this.server,
    });
  }

  at(seconds: number, call: () => void) {
    this.clock.after(seconds * 1000, call);
    return this;
  }

  stall(who: 'server' | 'generator', durationMs: number) {
    this[who].stall(durationMs);
    for (const link of this.links) link.stall(durationMs, who === 'server' ? 'up' : 'down');
  }

  async run(options: Partial<LoadtestOptions> = {}, game = this.game) {
    const { clock, links } = this;
    const platform: Platform = {
      timers: this.generator,
      usage: () => ({ busyMs: clock.now() * this.busyShare, cpuMs: clock.now() * (this.cpuShare ?? this.busyShare) }),
      dial: (_, handlers) => {
        const index = links.length;
        links.push(new VirtualLink(clock, new Random(index), (socket) => this.host.accept(socket)));
        return links[index].dial({ ...handlers, message: (bytes) => handlers.message(this.tamper(bytes, index)) });
      },
    };
    const blueprint = blueprintOf(game);
    const defaults = { url: 'ws://virtual.invalid/ws', metricsUrl: false, players: 4, seconds: 3, seed: 1 } as const;
    const report = runLoadtest(game, settingsOf(blueprint, { ...defaults, ...options }), platform);
    let isDone = false;
    const end = () => (isDone = true);
    report.then(end, end);
    while (!isDone) {
      // A recording is read in real time, in which the clock must not run on.
      if (links.length > 0) clock.run(5, () => false);
      await setImmediate();
    }
    return report;
  }
}
