import type { Simulation } from '../../shared/sim/simulation.ts';
import { wrap } from './wrap.ts';

/** Each system's name, with its mean time in a tick. */
export type Times = [system: string, durationMs: number][];

/** The event by which a development server gives a page the times of its rooms' systems. */
export const SERVER_TIMES = 'retick:server-times';

/** Times the systems of one simulation, until `stop`. */
export class SystemTimer {
  readonly simulation: Simulation;
  readonly stop: () => void;
  private readonly totalsMs: Float64Array;
  /** Resimulated ones too. */
  private ticks = 0;

  constructor(simulation: Simulation) {
    this.simulation = simulation;
    this.totalsMs = new Float64Array(simulation.runners.length);
    this.stop = wrap(simulation, 'runSystem', (runSystem) => (index) => {
      const startMs = performance.now();
      const hasRun = runSystem(index);
      this.totalsMs[index] += performance.now() - startMs;
      if (index === 0) this.ticks++;
      return hasRun;
    });
  }

  /** In schedule order, since the last call. A client has only the systems that it predicts. */
  take(): Times {
    const { totalsMs, ticks } = this;
    const times = this.simulation.runners.flatMap(
      (runner, index): Times => (runner && ticks > 0 ? [[runner.name, totalsMs[index] / ticks]] : []),
    );
    totalsMs.fill(0);
    this.ticks = 0;
    return times;
  }
}
