import { randomBytes } from 'node:crypto';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { Random } from '../../shared/math/random.ts';
import { type CloseReason, ConnectionError } from '../../shared/protocol/close.ts';
import type { Timers } from '../../shared/protocol/link.ts';
import { printable } from '../../shared/replay/error.ts';
import { Aggregator } from './aggregator.ts';
import { kindFor } from './bot-mix.ts';
import { type Crowd, CrowdLost, type Refusal } from './bots/swarm.ts';
import { MAX_SCRAPE_MS, type Scrape, Scraper } from './measure/metrics.ts';
import type { LoadtestMoment, LoadtestReport } from './measure/report.ts';
import type { Settings } from './options.ts';

/** How often bots that are due are sent in. */
const STEP_MS = 20;
/** The last to join get this long to find their clocks before the hold is measured. */
const SETTLE_MS = 500;
/** Joins that take longer do not hold up the run. A client itself gives up after 10 s of silence. */
const JOIN_MS = 15_000;
/** A longer run has longer moments. */
const MAX_MOMENTS = 3600;
/** A moment goes without the server's figures if they take longer. The next one that has them covers both. */
const SCRAPE_WAIT_MS = 500;

const REMEDIES: Partial<Record<CloseReason, string>> = {
  'connection-lost': 'Check the address, which ends in /ws, and that the server is running.',
  'room-closed': 'Name a room that the server has opened, with --room.',
  'game-mismatch': 'Give the load test the same game as the server.',
  unauthorized: 'Give the bots a token that the server accepts.',
};

/** One run, from its first join to its report: it says who joins when, and takes the readings. */
export class Trial {
  private readonly blueprint: Blueprint;
  private readonly settings: Settings;
  private readonly timers: Timers;
  private readonly scraper: Scraper;
  private readonly random: Random;
  /** Rooms get new names in each run, so that none meets the seats that an earlier one left behind. */
  private readonly prefix = `load-${randomBytes(3).toString('hex')}`;
  /** The places whose bots have yet to get in or be refused. */
  private readonly joining = new Set<number>();
  private crowds: readonly Crowd[] = [];
  private aggregator = new Aggregator(undefined);
  private scraping: Promise<Scrape | undefined> | undefined = undefined;
  private serials = 0;
  private startMs = 0;
  private readMs = 0;
  private refusal: Refusal | undefined = undefined;
  private failure: unknown = undefined;
  private isDeserted = false;

  constructor(blueprint: Blueprint, settings: Settings, timers: Timers) {
    this.blueprint = blueprint;
    this.settings = settings;
    this.timers = timers;
    this.scraper = new Scraper(settings.metricsUrl, timers);
    this.random = new Random(settings.seed, 'churn');
  }

  async run(gather: () => Promise<readonly Crowd[]>): Promise<LoadtestReport> {
    const { settings } = this;
    // The first request loads Node's HTTP client, which would count as a stall if bots were playing.
    this.aggregator = new Aggregator(await this.scraper.scrape());
    this.crowds = await gather();
    this.startMs = this.readMs = this.timers.now();
    await this.sendScout();
    let loss: string | undefined;
    try {
      await this.ramp();
      await this.hold();
    } catch (error) {
      // What was measured until then still stands.
      if (!(error instanceof CrowdLost)) throw error;
      loss = error.message;
    }
    return this.aggregator.report(this.blueprint, settings, this.scraper.error, loss);
  }

  /** One bot goes first. If it cannot join, there is no run, and the reason is an error. */
  private async sendScout(): Promise<void> {
    this.admit(0);
    await this.pass(undefined, JOIN_MS, () => this.joining.size === 0);
    if (this.settings.signal?.aborted) return;
    const late: Refusal = { reason: 'handshake-timeout', detail: `No bot was in a room after ${JOIN_MS / 1000} s.` };
    const { reason, detail } = this.refusal ?? (this.joining.size > 0 ? late : {});
    if (reason) throw new ConnectionError(reason, `${printable(detail ?? '')} ${REMEDIES[reason] ?? ''}`.trim());
  }

  private async ramp(): Promise<void> {
    const { players } = this.settings;
    const rampMs = this.settings.rampSecondsFor(players) * 1000;
    let place = 1;
    await this.pass('ramp', Infinity, (elapsedMs) => {
      const due = elapsedMs >= rampMs ? players : (players * elapsedMs) / rampMs;
      while (place < due) this.admit(place++);
      return place === players;
    });
    await this.pass('ramp', JOIN_MS, () => this.joining.size === 0);
    await this.pass('ramp', SETTLE_MS, () => false);
    await this.read('ramp', true);
  }

  private async hold(): Promise<void> {
    const { players, seconds, churnPerSecond } = this.settings;
    let churned = 0;
    await this.pass('hold', seconds * 1000 - (this.timers.now() - this.readMs), (elapsedMs) => {
      for (; churned < Math.floor((churnPerSecond * elapsedMs) / 1000); churned++) {
        const place = this.random.int(0, players - 1);
        if (!this.joining.has(place)) this.admit(place);
      }
      return this.isDeserted;
    });
    await this.read('hold', true);
  }

  /** Lets time pass, with readings if it is part of a phase, until `step` says that it is done. */
  private async pass(
    phase: LoadtestMoment['phase'] | undefined,
    mostMs: number,
    step: (elapsedMs: number) => boolean,
  ): Promise<void> {
    const { timers, settings } = this;
    const momentMs = 1000 * Math.max(1, (settings.seconds + settings.rampSecondsFor(settings.players)) / MAX_MOMENTS);
    const fromMs = timers.now();
    for (let nowMs = fromMs; nowMs - fromMs < mostMs; nowMs = timers.now()) {
      if (this.failure !== undefined) throw this.failure;
      if (settings.signal?.aborted || step(nowMs - fromMs)) return;
      // A sliver at the end would be a moment too short to mean anything.
      const isDue = nowMs - this.readMs >= momentMs && fromMs + mostMs - nowMs >= momentMs / 2;
      if (phase && isDue) await this.read(phase, false);
      await this.sleep(STEP_MS);
    }
  }

  /** `isEdge` is for the reading that ends a phase, which the report cannot do without. */
  private async read(phase: LoadtestMoment['phase'], isEdge: boolean): Promise<void> {
    const { settings, timers } = this;
    // The server is read first, so that the last moment has it with its players.
    const scrape = await this.scrape(isEdge ? MAX_SCRAPE_MS : SCRAPE_WAIT_MS);
    const readMs = timers.now();
    const readings = await Promise.all(this.crowds.map((crowd) => crowd.read(isEdge && phase === 'hold')));
    const moment = this.aggregator.enter(phase, readMs - this.startMs, readings, scrape);
    this.readMs = readMs;
    this.isDeserted = readings.every(({ isEmpty }) => isEmpty) && settings.churnPerSecond === 0;
    settings.onProgress?.(moment, settings.players);
  }

  private scrape(waitMs: number): Promise<Scrape | undefined> {
    this.scraping ??= this.scraper.scrape().finally(() => {
      this.scraping = undefined;
    });
    return new Promise((resolve) => {
      const cancel = this.timers.after(waitMs, () => resolve(undefined));
      void this.scraping?.then(resolve).then(cancel);
    });
  }

  /** Sends a new bot to a place. A room's bots are all in one crowd, where they can compare their states. */
  private admit(place: number): void {
    const { roomSize, token } = this.settings;
    const index = Math.floor(place / roomSize);
    const [serial, room] = [this.serials++, this.settings.room ?? `${this.prefix}-${index + 1}`];
    const join = async () => {
      const placing = { index: place % roomSize, ...kindFor(this.settings, place) };
      const ticket = { place, serial, room, ...placing, token: await tokenFor(token, serial, room) };
      this.refusal = await this.crowds[index % this.crowds.length].join(ticket);
      this.joining.delete(place);
    };
    this.joining.add(place);
    join().catch((error) => {
      this.failure ??= error;
    });
  }

  private sleep(durationMs: number): Promise<void> {
    return new Promise((resolve) => this.timers.after(durationMs, resolve));
  }
}

async function tokenFor(source: Settings['token'], serial: number, room: string): Promise<string | undefined> {
  if (typeof source !== 'function') return source;
  const token = await source(serial, room);
  if (typeof token !== 'string') throw new TypeError(`The token function gave bot ${serial} no string.`);
  return token;
}
