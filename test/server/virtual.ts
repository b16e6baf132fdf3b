// A whole host, with many rooms, on a virtual clock.
import { pino } from 'pino';
import type { ConnectOptions } from 'retick/client';
import type { Limits } from 'retick/server';
import { onTestFinished } from 'vitest';
import { GameClient } from '../../client/game-client.ts';
import { Session } from '../../client/session/session.ts';
import type { HostContext } from '../../server/host/context.ts';
import { Host } from '../../server/host/host.ts';
import { settleLimits } from '../../server/host/limits.ts';
import { emptyTally } from '../../server/room/seat.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { Random } from '../../shared/math/random.ts';
import { writeControl } from '../../shared/protocol/control.ts';
import { VirtualChannels } from '../../tools/testing/virtual-channels.ts';
import { VirtualClock } from '../../tools/testing/virtual-clock.ts';
import { VirtualLink } from '../../tools/testing/virtual-link.ts';
import game, { probe } from './game.ts';

export const blueprint = blueprintOf(game);

/** A logger, and all that it has logged. */
export function keepLog(level = 'debug') {
  const lines: Record<string, unknown>[] = [];
  return { lines, logger: pino({ level }, { write: (line) => void lines.push(JSON.parse(line)) }) };
}

export function helloFrame({ token = '', ...options }: ConnectOptions & { token?: string } = {}): Uint8Array {
  const nowhere = { timers: new VirtualClock(), dial: () => ({ send() {}, close() {} }) };
  const session = new Session(blueprint.shared, '', options, nowhere, {
    seated() {},
    snapshot() {},
    stateChanged() {},
  });
  return writeControl(session.hello(token, ''));
}

type Settings = Partial<Omit<HostContext, 'limits'>> & { limits?: Partial<Limits>; datagrams?: boolean };
type Joining = ConnectOptions & { address?: string; forwardedFor?: string; latencyMs?: number };

export class VirtualServer {
  readonly clock = new VirtualClock();
  readonly log = keepLog();
  readonly tally = emptyTally();
  host!: Host;
  /** Time that the server's own work has taken. */
  busyMs = 0;
  private readonly channels: VirtualChannels | undefined;
  private readonly settings: Settings;
  private readonly random: Random;
  private readonly links: VirtualLink[] = [];
  private life = { isOver: false };

  constructor(settings: Settings = {}, seed = 0) {
    this.settings = settings;
    this.channels = settings.datagrams ? new VirtualChannels(this.clock) : undefined;
    this.random = new Random(seed);
    this.start();
    onTestFinished(() => {
      probe.onTick = undefined;
    });
  }

  start(): void {
    const { clock, settings } = this;
    const life = { isOver: false };
    this.life = life;
    for (const link of this.links) link.heal();
    this.host = new Host({
      blueprint,
      channels: this.channels,
      tally: this.tally,
      log: this.log.logger,
      secret: () => String(this.random.float()),
      timers: {
        now: () => clock.now() + this.busyMs,
        after: (delayMs, call) => clock.after(delayMs, () => life.isOver || call()),
      },
      ...settings,
      limits: settleLimits(settings.limits),
    });
  }

  /** As `kill -9` does: no timer fires again, and nothing is said or closed. */
  crash(): void {
    this.life.isOver = true;
    for (const link of this.links) link.disconnect(1e9);
  }

  /** A client that has begun to connect. It draws 60 frames a second. */
  dial({ address = '192.0.2.1', forwardedFor, latencyMs = 0, ...options }: Joining = {}) {
    const { clock, random } = this;
    const link = new VirtualLink(
      clock,
      random,
      (socket) => this.host.accept(Object.assign(socket, { address }), { origin: undefined, forwardedFor }),
      this.channels,
    );
    link.latencyMs = latencyMs;
    this.links.push(link);
    const client = new GameClient((this.settings.blueprint ?? blueprint).shared, 'ws://virtual/ws', options, {
      timers: clock,
      dial: (_, handlers) => link.dial(handlers),
      dialChannel: link.dialChannel,
    });
    const frame = () => {
      if (client.state === 'closed') return;
      clock.after(1000 / 60, frame);
      if (client.state !== 'connecting') client.update();
    };
    client.session.connection.open();
    frame();
    return Object.assign(client, { wire: link });
  }

  /** Throws the ConnectionError of a client that is refused. */
  join(options: Joining = {}) {
    const client = this.dial(options);
    this.until(() => client.state !== 'connecting');
    if (client.error) throw client.error;
    return client;
  }

  /** Says hello with no client behind it, which is far cheaper. */
  enter(hello: Uint8Array, address = '192.0.2.1') {
    const handler = this.host.accept({ address, bufferedBytes: 0, send: () => true, close() {} });
    handler.message(hello, true);
    return handler;
  }

  room(name: string) {
    const room = this.host.rooms.open.get(name);
    if (!room) throw new Error(`There is no room ${name}.`);
    return room;
  }

  advance(durationMs: number): void {
    this.clock.run(durationMs, () => false);
  }

  /** Lets promises settle as time passes, as asynchronous hooks need. */
  async wait(durationMs: number): Promise<void> {
    for (let leftMs = durationMs; leftMs > 0; leftMs -= 50) {
      this.advance(Math.min(50, leftMs));
      await new Promise(setImmediate);
    }
  }

  until(condition: () => unknown, timeoutMs = 60_000): void {
    if (!this.clock.run(timeoutMs, () => Boolean(condition())))
      throw new Error(`This never came to hold: ${condition}`);
  }
}
