import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage } from '../../server/errors.ts';
import { GameProcess } from './game-process.ts';
import type { CarriedRoom, FromGame, FromPage, GameModule, Problem } from './messages.ts';
import { Pages } from './pages.ts';
import { type FindMap, placeInPage, printable, problemAt, problemText } from './problem.ts';
import { forwardRequest, forwardUpgrade } from './proxy.ts';

/** A game that is silent for this long is stuck, or stopped in a debugger. */
const SILENCE_MS = 5000;
/** After this much of it, a save no longer waits for the game to hand over its rooms, and takes their checkpoints. */
const HANDOVER_MS = 2500;
/** The pages reload first, since starting a process would slow them. */
const SPARE_DELAY_MS = 300;
const STUCK = 'Look for a loop or an await that never ends. The next save replaces it.';

/** What builds the game and its page: esbuild for `retick dev`, or Vite. */
export interface Builder {
  /** Makes the game's source, as it now stands, ready for a process to load. */
  build(): Promise<GameModule | Problem>;
  /** For a process that loads its game from Vite. */
  answer?(question: string): Promise<string>;
  findMap: FindMap;
  print(level: 'info' | 'warn' | 'error', text: string): void;
}

interface Running {
  readonly process: GameProcess;
  port?: number;
  heardMs: number;
}

/**
 * Keeps a game running while its source changes. At a save, a new process loads the new rules while the old one plays
 * on, so a build that is broken costs nothing. Then the old one hands over its rooms, and the pages reload.
 */
export class DevServer {
  readonly pages: Pages;
  private readonly builder: Builder;
  private readonly resumeKey = randomBytes(32).toString('base64url');
  private running: Running | undefined = undefined;
  private loading: GameProcess | undefined = undefined;
  private spare: GameProcess | undefined = undefined;
  /** The last checkpoint. */
  private rooms: readonly CarriedRoom[] = [];
  private wanted: { keepsWorlds: boolean } | undefined = undefined;
  private restarting: Promise<void> | undefined = undefined;
  private printed = '';
  private isClosed = false;

  /** `base` is what goes before the paths of the pages' own requests. */
  constructor(builder: Builder, base = '/') {
    this.builder = builder;
    this.pages = new Pages(base, (message) => this.hearPage(message));
  }

  /** Runs the game's source as it now stands. It resolves when that runs or has been found broken, and never rejects. */
  restart(keepsWorlds = true): Promise<void> {
    this.wanted = { keepsWorlds: keepsWorlds && (this.wanted?.keepsWorlds ?? true) };
    // It has the source from before this save, and may be stuck in it.
    void this.loading?.kill();
    this.restarting ??= this.restartWhileWanted();
    return this.restarting;
  }

  /** Shows a problem in the terminal, and on the pages. One of the game's hides one of a page's. */
  report(problem: Problem, of: 'game' | 'page'): void {
    const key = `${problem.place} ${problem.message}`;
    if (key !== this.printed) this.builder.print('error', problemText(problem));
    this.printed = key;
    this.pages.show(problem, of);
  }

  /** For a change that only the pages have to load. */
  reloadPages(): void {
    this.printed = '';
    this.pages.reload();
  }

  /** Passes a request on to the game's own routes. */
  async forward(request: IncomingMessage, response: ServerResponse, path?: string): Promise<void> {
    forwardRequest(await this.portWhenReady(), request, response, path);
  }

  async forwardSocket(request: IncomingMessage, socket: Duplex, head: Buffer, path?: string): Promise<void> {
    socket.on('error', () => socket.destroy());
    forwardUpgrade(await this.portWhenReady(), request, socket, head, path);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.pages.close();
    await Promise.all([this.loading?.kill(), this.spare?.kill(), this.running?.process.stop()]);
  }

  /** A page that comes during a restart may have the new rules already, so it waits for them. */
  private async portWhenReady(): Promise<number | undefined> {
    if (this.restarting) await within(SILENCE_MS, this.restarting);
    return this.running?.port;
  }

  private async restartWhileWanted(): Promise<void> {
    while (this.wanted && !this.isClosed) {
      const { keepsWorlds } = this.wanted;
      this.wanted = undefined;
      this.printed = '';
      await this.replaceGame(keepsWorlds).catch((error) =>
        this.report(problemAt('The game could not be restarted', errorMessage(error)), 'game'),
      );
    }
    this.restarting = undefined;
    setTimeout(() => {
      if (!this.isClosed) this.spare ??= new GameProcess();
    }, SPARE_DELAY_MS).unref();
  }

  private async replaceGame(keepsWorlds: boolean): Promise<void> {
    const startMs = performance.now();
    const next = await this.loadGame();
    if (this.wanted) this.wanted.keepsWorlds &&= keepsWorlds;
    if (!next) return;
    this.pages.halt();
    await this.takeRooms();
    if (this.isClosed) return void next.kill();
    const running: Running = { process: next, heardMs: performance.now() };
    const { rooms, resumeKey, pages } = this;
    this.running = running;
    pages.clear();
    this.follow(running);
    // Its setup may never return, and the next save must not wait for that.
    this.loading = next;
    const answer = await next.ask({ type: 'serve', rooms, keepsWorlds, resumeKey }, 'serving');
    this.loading = undefined;
    if (answer.type === 'failed') {
      this.running = undefined;
      void next.kill();
      if (this.wanted) this.wanted.keepsWorlds &&= keepsWorlds;
      else if (!this.isClosed) this.report(answer.problem, 'game');
      return;
    }
    running.port = answer.port;
    const notes = answer.notes.map(printable);
    pages.reload(notes);
    const loaded = `The rules were loaded in ${Math.round(performance.now() - startMs)} ms.`;
    this.builder.print('info', [loaded, notes.join('\n')].join(' ').trim());
  }

  /** A process that has the new rules, and has yet to run them; or none, if they are broken or outdated. */
  private async loadGame(): Promise<GameProcess | undefined> {
    const { builder } = this;
    const module = await builder.build();
    if (this.wanted || this.isClosed) return undefined;
    if ('title' in module) return void this.report(module, 'game');
    const next = this.spare && !this.spare.hasEnded ? this.spare : new GameProcess();
    this.spare = undefined;
    this.loading = next;
    next.onMessage(async (message) => {
      if (message.type === 'problem' && this.loading === next) this.report(message.problem, 'game');
      if (message.type !== 'vite-question' || !builder.answer) return;
      next.send({ type: 'vite-answer', id: message.id, json: await builder.answer(message.json) });
    });
    const slow = setTimeout(
      () => this.report({ title: 'The game is still loading', message: STUCK }, 'game'),
      4 * SILENCE_MS,
    );
    const answer = await next.ask({ type: 'load', module }, 'loaded');
    clearTimeout(slow);
    this.loading = undefined;
    const isOutdated = this.wanted !== undefined || this.isClosed;
    if (answer.type === 'loaded' && !isOutdated) return next;
    void next.kill();
    if (answer.type === 'failed' && !isOutdated) this.report(answer.problem, 'game');
    return undefined;
  }

  /** Ends the running game, and keeps its rooms as they are now or, failing that, as they last were. */
  private async takeRooms(): Promise<void> {
    const { running } = this;
    if (!running) return;
    this.running = undefined;
    const patienceMs = running.heardMs + HANDOVER_MS - performance.now();
    const answer = await within(patienceMs, running.process.ask({ type: 'hand-over' }, 'handed-over'));
    if (answer?.type === 'handed-over') this.rooms = answer.rooms;
    await running.process.kill();
  }

  private follow(running: Running): void {
    const { pages } = this;
    const isCurrent = () => this.running === running && !this.isClosed;
    let stuck: Problem | undefined;
    const watchdog = setTimeout(() => {
      stuck = { title: 'The game has stopped answering', message: STUCK };
      if (isCurrent()) this.halt(stuck);
    }, SILENCE_MS);
    running.process.onMessage((message: FromGame) => {
      if (!isCurrent()) return;
      if (message.type === 'warning') this.builder.print('warn', message.text);
      if (message.type === 'problem' && message.hasHalted) this.halt(message.problem);
      else if (message.type === 'problem') this.report(message.problem, 'game');
      if (message.type !== 'heartbeat') return;
      running.heardMs = performance.now();
      watchdog.refresh();
      this.rooms = message.rooms ?? this.rooms;
      pages.tellTimes(message.times);
      // It was only slow, or this machine was asleep.
      if (stuck) pages.clear(stuck);
      stuck = undefined;
    });
    void running.process.ended.then((problem) => {
      clearTimeout(watchdog);
      if (!isCurrent() || running.port === undefined) return;
      this.running = undefined;
      this.halt(problem);
    });
  }

  private halt(problem: Problem): void {
    this.pages.halt();
    this.report(problem, 'game');
  }

  private async hearPage(message: FromPage): Promise<void> {
    if (message.type === 'restart') return this.restart(message.keepsWorlds !== false);
    const place = await placeInPage(String(message.stack), this.builder.findMap);
    this.report(problemAt(`${message.title} in a page`, String(message.message), place), 'page');
  }
}

/** What `work` resolves with, or nothing if it takes too long. */
async function within<T>(limitMs: number, work: Promise<T>): Promise<T | undefined> {
  const done = new AbortController();
  const late = sleep(Math.max(0, limitMs), undefined, { signal: done.signal }).catch(() => undefined);
  return Promise.race([work, late]).finally(() => done.abort());
}
