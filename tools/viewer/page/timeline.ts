// The strip behind the scrubber: how many played, and when they joined, left, spoke or pressed late.
import type { Keyframe, Recording } from '../../../shared/replay/recording.ts';
import { Roster } from '../../../shared/replay/roster.ts';
import { freshContext } from '../../devtools/dom.ts';
import { byId, colour, roundStep } from './dom.ts';

/** However long the match, its outline takes this many slices. */
const MAX_SLICES = 1200;
const LANES = { join: 2, leave: 2, message: 10, late: 18 };
const WORK_MS = 8;
const LABEL_PX = 90;
const ROUND_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];

export function clockText(seconds: number): string {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const two = (part: number) => String(part).padStart(2, '0');
  return `${hours > 0 ? `${hours}:${two(minutes)}` : minutes}:${two(Math.floor(seconds % 60))}`;
}

export class Timeline {
  readonly canvas = byId<HTMLCanvasElement>('overview');
  private readonly recording: Recording;
  private readonly ticks: number;
  private readonly slices: { players: number; marks: Set<keyof typeof LANES> }[];

  constructor(recording: Recording) {
    this.recording = recording;
    this.ticks = Math.max(1, recording.info.lastTick - recording.info.firstTick);
    this.slices = Array.from({ length: Math.min(MAX_SLICES, this.ticks) }, () => ({ players: 0, marks: new Set() }));
  }

  /** Reads the whole recording, a little at a time so that the page stays alive. */
  async scan(): Promise<void> {
    const { info, header } = this.recording;
    const entries = this.recording.entries();
    const roster = new Roster((await entries.next()).value as Keyframe);
    let restedAt = performance.now();
    for await (const entry of entries) {
      if (entry.kind === 'keyframe') continue;
      const slice = this.slices[Math.floor(((entry.tick - info.firstTick - 1) * this.slices.length) / this.ticks)];
      roster.follow(entry.happenings);
      slice.players = Math.max(slice.players, roster.size);
      for (const { kind } of entry.happenings) slice.marks.add(kind);
      for (const cells of entry.inputs.values()) if (cells[header.inputFields.length] > 0) slice.marks.add('late');
      if (entry.parts.length === 0 || performance.now() - restedAt < WORK_MS) continue;
      this.draw();
      await new Promise((resolve) => setTimeout(resolve));
      restedAt = performance.now();
    }
    this.draw();
  }

  draw(): void {
    const { slices, recording } = this;
    const [context, { width, height }] = freshContext(this.canvas);
    const edge = (at: number) => Math.round((at * width) / slices.length);
    const most = Math.max(1, ...slices.map(({ players }) => players));
    context.fillStyle = colour('players');
    for (const [at, { players }] of slices.entries())
      context.fillRect(edge(at), height, edge(at + 1) - edge(at), (-players / most) * (height - 28));
    for (const mark of ['late', 'message', 'leave', 'join'] as const) {
      context.fillStyle = colour(mark);
      for (const [at, { marks }] of slices.entries())
        if (marks.has(mark)) context.fillRect(Math.min(edge(at + 1), width - 2) - 1, LANES[mark], 3, 6);
    }

    const seconds = this.ticks / recording.info.tickRate;
    const least = (seconds * LABEL_PX) / Math.max(width, 1);
    const step = ROUND_SECONDS.find((each) => each >= least) ?? 3600 * roundStep(least / 3600);
    Object.assign(context, { fillStyle: colour('text'), font: '10px system-ui, sans-serif' });
    for (let time = step; time < seconds; time += step) {
      const x = Math.round((time / seconds) * width);
      context.fillRect(x, height - 6, 1, 6);
      context.fillText(clockText(time), x + 4, height - 4);
    }
    context.fillStyle = colour('leave');
    if (recording.info.failure) context.fillRect(width - 4, 0, 4, height);
  }
}
