import type { RecordingInfo } from '../../../shared/replay/recording.ts';
import { byId, type Child, fill, h } from './dom.ts';
import { showPanels } from './panels.ts';
import type { Session } from './session.ts';
import type { Stage } from './stage.ts';
import { clockText } from './timeline.ts';

/** While playing, the panels follow this often; the picture follows every frame. */
const PANELS_EVERY_MS = 120;
/** Simulating gives way to drawing after this long, so a speed that is too high only runs slower. */
const FRAME_BUDGET_MS = 12;
/** A longer gap between frames means that the tab was hidden, and is not made up. */
const MAX_FRAME_MS = 250;
const ADDRESS_DELAY_MS = 300;
const ICONS = { Play: 'M4.5 2.5v11l9-5.5z', Pause: 'M4 3h3v10H4zM9 3h3v10H9z' };

/** Moves a session, one move at a time, and keeps the page in step with it. */
export class Viewer {
  readonly session: Session;
  selected: number | undefined;
  isPlaying = false;
  /** While it is set, the tick's box is left to the typist. */
  isTypingTick = false;
  private readonly stage: Stage;
  private readonly signature: RecordingInfo['signature'];
  private queue: Promise<void> = Promise.resolve();
  /** Only the newest place that a drag has passed is worth going to. */
  private wantedTick: number | undefined;
  private problem: string | undefined;
  private panelsShownAt = 0;
  private playCount = 0;
  private addressTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(session: Session, stage: Stage, signature: RecordingInfo['signature']) {
    this.session = session;
    this.stage = stage;
    this.signature = signature;
  }

  /** Does `work` after all that was asked before it, then shows the result. */
  move(work: () => unknown = () => {}): Promise<void> {
    this.queue = this.queue.then(async () => {
      try {
        await work();
      } catch (error) {
        this.report(error);
      }
      this.show();
    });
    return this.queue;
  }

  report(error: unknown): void {
    this.problem = error instanceof Error ? error.message : String(error);
    this.isPlaying = false;
  }

  pauseAnd(work?: () => unknown): Promise<void> {
    this.isPlaying = false;
    return this.move(work);
  }

  seek(tick: number): Promise<void> {
    const isWaiting = this.wantedTick !== undefined;
    this.wantedTick = tick;
    if (isWaiting) return this.queue;
    return this.move(() => {
      const wanted = this.wantedTick ?? tick;
      [this.wantedTick, this.problem] = [undefined, undefined];
      return this.session.seek(wanted);
    });
  }

  async play(): Promise<void> {
    const { session } = this;
    const turn = ++this.playCount;
    const isOn = () => this.isPlaying && turn === this.playCount;
    this.isPlaying = true;
    await this.move(() => session.isAtEnd && session.seek(0));
    let [frameAt, ticksDue] = [performance.now(), 0];
    while (isOn()) {
      await new Promise(requestAnimationFrame);
      const now = performance.now();
      const ticksPerMs =
        (Number(byId<HTMLSelectElement>('speed').value) * session.playback.recording.info.tickRate) / 1000;
      ticksDue += Math.min(now - frameAt, MAX_FRAME_MS) * ticksPerMs;
      frameAt = now;
      const ticks = Math.floor(ticksDue);
      ticksDue -= ticks;
      if (ticks === 0) continue;
      await this.move(async () => {
        if (isOn() && !(await session.play(ticks, () => performance.now() - now < FRAME_BUDGET_MS)))
          this.isPlaying = false;
      });
    }
  }

  private show(): void {
    const { session, selected, isPlaying } = this;
    const { tick, thrown, playback } = session;
    const drawingProblem = this.stage.show(playback.simulation, selected);
    const notice = this.problem ?? thrown?.message ?? drawingProblem;
    byId('notice').hidden = !notice;
    fill(byId('notice'), notice);
    this.showControls();
    if (isPlaying && performance.now() - this.panelsShownAt < PANELS_EVERY_MS) return;
    this.panelsShownAt = performance.now();
    showPanels(session, selected, byId<HTMLInputElement>('filter').value);
    fill(byId('badges'), this.badges());
    if (!isPlaying) this.noteInAddress(`#tick=${tick}${selected === undefined ? '' : `&entity=${selected}`}`);
  }

  /** After a pause, since browsers limit how often the address may change. */
  private noteInAddress(hash: string): void {
    clearTimeout(this.addressTimer);
    this.addressTimer = setTimeout(() => history.replaceState(null, '', hash), ADDRESS_DELAY_MS);
  }

  private showControls(): void {
    const { tick, nextSystem, thrown, playback } = this.session;
    const { firstTick, lastTick, tickRate } = playback.recording.info;
    if (this.wantedTick === undefined) byId<HTMLInputElement>('scrubber').value = String(tick);
    if (!this.isTypingTick) byId<HTMLInputElement>('tick').value = String(tick);
    const [seconds, length] = [(tick - firstTick) / tickRate, (lastTick - firstTick) / tickRate];
    const hundredths = String(Math.floor((((tick - firstTick) % tickRate) * 100) / tickRate)).padStart(2, '0');
    fill(
      byId('clock'),
      `${clockText(seconds)}.${hundredths}`,
      h('span.dim', {}, ` / ${clockText(length)}`),
      nextSystem !== undefined && !thrown && h('span.warn', {}, ` · before ${nextSystem}`),
    );
    const label = this.isPlaying ? 'Pause' : 'Play';
    const button = document.querySelector('[data-action=play]');
    button?.setAttribute('aria-label', label);
    button?.setAttribute('title', `${label} (Space)`);
    button?.querySelector('path')?.setAttribute('d', ICONS[label]);
  }

  private badges(): Child {
    const { divergedAt, fit, recording } = this.session.playback;
    const { failure, ending } = recording.info;
    const badge = (tone: string, text: string, title: string) => h(`span.badge.${tone}`, { title }, text);
    return [
      fit.differences.length > 0 && badge('warn', 'Another build', `It differs in: ${fit.differences.join(', ')}`),
      ending === 'cut' && badge('warn', 'Cut short', 'The file has no end, and plays to its last whole record.'),
      failure && badge('bad', `Failed at tick ${failure.tick}`, failure.message),
      this.signature === 'valid' && badge('good', 'Signed', 'The signature was checked with the key.'),
      divergedAt === undefined
        ? badge('good', 'Checksums match', 'Each tick that ran since the last jump gave the recorded checksum.')
        : badge('bad', `Differs from tick ${divergedAt}`, 'What is on show is not what happened in the match.'),
    ];
  }
}
