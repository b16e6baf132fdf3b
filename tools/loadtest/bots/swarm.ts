import type { Environment } from '../../../client/session/environment.ts';
import type { ConnectOptions } from '../../../client/types.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import { Random } from '../../../shared/math/random.ts';
import type { ConnectionError, Moved } from '../../../shared/protocol/close.ts';
import { type Bot, type BotKind, botJoinOptions, makeBot, type Send } from '../../testing/bot.ts';
import { Meter } from '../measure/meter.ts';
import { Audit } from './audit.ts';
import { Tape } from './blind-client.ts';
import { FrameLoop, GROUPS } from './frame-loop.ts';
import { type ClientKind, LoadBot, type Surroundings } from './load-bot.ts';
import type { Platform } from './platform.ts';
import { thinkingSlowly } from './thin-client.ts';
import { type Track, trackBot } from './tracks.ts';

/** A blind bot may be some rooms behind the mate that it copies. */
const KEPT_TAPES = 4;

/** What all bots of a run have in common. It is plain data, so that it can be sent to a worker. */
export interface Orders {
  readonly url: string;
  readonly seed: number;
  readonly bot: BotKind;
  readonly thinkRate: number;
  readonly tracks: readonly Track[];
  readonly stallMs: number;
  readonly options: Pick<ConnectOptions, 'link' | 'joinOptions' | 'roomOptions'>;
}

export interface Ticket {
  /** A bot that is given a place takes over from the one that has it. */
  readonly place: number;
  /** Counts all bots of a run, from 0. */
  readonly serial: number;
  readonly room: string;
  /** Its place in its room, from 0. */
  readonly index: number;
  readonly clientKind: ClientKind;
  /** Which of its room's tapes it writes or reads, if any. */
  readonly tape: number | undefined;
  readonly token: string | undefined;
}

export type Refusal = Pick<ConnectionError, 'reason' | 'detail'>;

/** What has happened since the last reading. */
export interface Reading {
  readonly meter: Meter;
  /** Connected now. */
  readonly players: number;
  /** No bot is connected, or trying to be. */
  readonly isEmpty: boolean;
  readonly busyMs: number;
}

/** The process of a crowd has died, or stopped answering. */
export class CrowdLost extends Error {}

/** Bots, in this process or another. */
export interface Crowd {
  /** Resolves when the bot has joined, or could not. */
  join(ticket: Ticket): Promise<Refusal | undefined>;
  /** Rejects with whatever a bot has thrown. All bots leave before the last reading. */
  read(isLast: boolean): Promise<Reading>;
  close(): Promise<void>;
}

/** The bots of one process. */
export class Swarm implements Crowd, Surroundings {
  readonly blueprint: Blueprint;
  readonly url: string;
  readonly environment: Environment;
  readonly frameLoop: FrameLoop;
  meter = new Meter();

  private readonly game: Blueprint;
  private readonly orders: Orders;
  private readonly platform: Platform;
  private readonly groups = Array.from({ length: GROUPS }, () => new Map<number, LoadBot>());
  private readonly audits = new Map<string, Audit>();
  /** A blind bot follows the same mate through its moves, with a new tape for each. */
  private readonly tapes = new Map<string, Tape>();
  private usage: ReturnType<Platform['usage']>;
  private failure: Error | undefined = undefined;
  private isClosed = false;

  constructor(game: Blueprint, orders: Orders, platform: Platform) {
    const { timers, dialChannel } = platform;
    this.game = game;
    this.blueprint = game.shared;
    this.url = orders.url;
    this.orders = orders;
    this.platform = platform;
    this.usage = platform.usage();
    this.environment = {
      timers: { now: () => timers.now(), after: (delayMs, call) => timers.after(delayMs, this.guarded(call)) },
      dial: (url, handlers) => platform.dial(url, { ...handlers, message: this.guarded(handlers.message) }),
      dialChannel: dialChannel && ((handlers) => dialChannel({ ...handlers, message: this.guarded(handlers.message) })),
    };
    const runGroup = (group: number) => {
      for (const bot of this.groups[group].values()) bot.runFrame(timers.now());
    };
    this.frameLoop = new FrameLoop(timers, orders.stallMs, () => this.meter, this.guarded(runGroup));
  }

  /** `move` is for a bot that has had a room: how many, and where the server has sent it, if not back to the start. */
  join(ticket: Ticket, move?: { readonly to?: Moved; readonly count: number }): Promise<Refusal | undefined> {
    // Its token may have come after the end.
    if (this.isClosed) return Promise.resolve({ reason: 'left', detail: '' });
    const { place, serial, index, clientKind, token } = ticket;
    const [room, moves] = [move?.to?.room ?? ticket.room, move?.count ?? 0];
    const random = move ? new Random(this.orders.seed, serial, moves) : new Random(this.orders.seed, serial);
    const audit = this.audits.get(room) ?? new Audit(this.game, random.int(0, this.game.definition.tickRate));
    this.audits.set(room, audit);
    const tape = ticket.tape === undefined ? undefined : this.tapeOf(`${ticket.room} ${ticket.tape} ${moves}`);
    this.tapes.delete(`${ticket.room} ${ticket.tape} ${moves - KEPT_TAPES}`);
    const group = this.groups[new Random(place).int(0, GROUPS - 1)];
    group.get(place)?.leave();
    return new Promise((resolve) => {
      const { options } = this.orders;
      const joinOptions = { ...botJoinOptions(this.blueprint, index, random), ...options.joinOptions };
      const bot: LoadBot = new LoadBot(this, {
        options: { ...options, joinOptions, room, token },
        clientKind,
        decide: this.botFor(serial, clientKind, random, (message) => bot.send(message)),
        audit,
        tape,
        random,
        ticket: move?.to?.ticket,
        moved: (to) => void this.join(ticket, { to, count: moves + 1 }),
        finished: () => {
          if (room !== ticket.room) this.audits.delete(room);
          void this.join(ticket, { count: moves + 1 });
        },
        joined: (error) => resolve(error && { reason: error.reason, detail: error.detail }),
      });
      group.set(place, bot);
    });
  }

  async read(isLast: boolean): Promise<Reading> {
    if (this.failure) throw this.failure;
    this.frameLoop.noticeStall();
    const { meter, usage: before } = this;
    const nowMs = this.platform.timers.now();
    let players = 0;
    for (const group of this.groups) {
      for (const [place, bot] of group) {
        if (bot.isConnected) players++;
        if (isLast) bot.leave();
        if (bot.isClosed) group.delete(place);
        else bot.count(nowMs);
      }
    }
    this.meter = new Meter();
    this.usage = this.platform.usage();
    meter.counts.cpuMs = this.usage.cpuMs - before.cpuMs;
    const isEmpty = this.groups.every(({ size }) => size === 0);
    return { meter, players, isEmpty, busyMs: this.usage.busyMs - before.busyMs };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.frameLoop.stop();
    for (const group of this.groups) for (const bot of group.values()) bot.leave();
  }

  private tapeOf(key: string): Tape {
    const tape = this.tapes.get(key) ?? new Tape();
    this.tapes.set(key, tape);
    return tape;
  }

  private botFor(serial: number, clientKind: ClientKind, random: Random, send: Send): Bot {
    const { blueprint } = this;
    const { tracks, bot, thinkRate } = this.orders;
    if (tracks.length > 0) return trackBot(blueprint, tracks[serial % tracks.length], random);
    const decide = makeBot(blueprint, bot, random, send);
    return clientKind === 'predicting' || bot === 'random'
      ? decide
      : thinkingSlowly(blueprint, decide, thinkRate, random);
  }

  /** The game's code runs in timers and socket handlers, where a throw would end the caller's process. */
  private guarded<T = void>(call: (value: T) => void): (value: T) => void {
    return (value) => {
      try {
        call(value);
      } catch (cause) {
        this.failure ??= new Error(`A bot threw: ${cause instanceof Error ? cause.message : cause}`, { cause });
      }
    };
  }
}
