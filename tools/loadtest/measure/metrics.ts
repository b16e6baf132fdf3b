// The server's own figures, from its Prometheus page.
import type { Timers } from '../../../shared/protocol/link.ts';
import { rounded } from './meter.ts';
import type { Percentiles, ServerLoad } from './report.ts';

export const MAX_SCRAPE_MS = 5000;
const MAX_PAGE_BYTES = 4 << 20;
const TICKS = 'retick_tick_seconds';
const SAMPLE = /^(\w+)(?:\{(.*)\})? (\S+)/gm;

export interface Scrape {
  readonly atMs: number;
  /** By name, summed over labels. */
  readonly values: ReadonlyMap<string, number>;
  /** By upper edge in seconds: the ticks that took no longer. */
  readonly buckets: ReadonlyMap<number, number>;
}

export function parseMetrics(page: string, atMs: number): Scrape {
  const values = new Map<string, number>();
  const buckets = new Map<number, number>();
  for (const [, name, labels = '', text] of page.matchAll(SAMPLE)) {
    const [value, edge] = [Number(text), Number(/\ble="([^"]*)"/.exec(labels)?.[1].replace('Inf', 'Infinity'))];
    if (!Number.isFinite(value)) continue;
    if (name !== `${TICKS}_bucket`) values.set(name, (values.get(name) ?? 0) + value);
    else if (edge >= 0) buckets.set(edge, (buckets.get(edge) ?? 0) + value);
  }
  if (!buckets.has(Infinity)) throw new Error(`it has no ${TICKS}`);
  return { atMs, values, buckets };
}

async function download(url: string): Promise<string> {
  const response = await fetch(url, { redirect: 'error', signal: AbortSignal.timeout(MAX_SCRAPE_MS) });
  if (!response.ok || !response.body) throw new Error(`status ${response.status}`);
  let page = '';
  for await (const chunk of response.body as unknown as AsyncIterable<Uint8Array>) {
    page += Buffer.from(chunk).toString('latin1');
    if (page.length > MAX_PAGE_BYTES) throw new Error(`it is over ${MAX_PAGE_BYTES} bytes`);
  }
  return page;
}

/** A run goes on without metrics, so a failure is only noted. */
export class Scraper {
  error: string | null = null;
  private readonly url: string | undefined;
  private readonly timers: Timers;

  constructor(url: string | undefined, timers: Timers) {
    this.url = url;
    this.timers = timers;
  }

  async scrape(): Promise<Scrape | undefined> {
    if (!this.url) return undefined;
    try {
      return parseMetrics(await download(this.url), this.timers.now());
    } catch (error) {
      const { message, cause } = error as Error;
      const { origin, pathname } = new URL(this.url);
      const reason = ((cause instanceof Error && cause.message) || message).replace(this.url, 'it');
      this.error = `${origin}${pathname} could not be read: ${reason}`;
      return undefined;
    }
  }
}

/** `mostMs` stands for the edge of the last bucket, which has none. */
function tickPercentiles(from: Scrape, to: Scrape, mostMs: number): Percentiles | null {
  const edges = [...to.buckets.keys()].sort((a, b) => a - b);
  const counts = edges.map((edge) => (to.buckets.get(edge) ?? 0) - (from.buckets.get(edge) ?? 0));
  const count = counts[counts.length - 1];
  if (count <= 0 || Number.isNaN(mostMs)) return null;
  const at = (share: number) => {
    const edge = edges[counts.findIndex((below) => below >= share * count)];
    return rounded(edge === Infinity ? mostMs : 1000 * edge);
  };
  return { count, p50: at(0.5), p90: at(0.9), p99: at(0.99), p999: at(0.999), max: at(1) };
}

/** What the server did between two scrapes. No tick took longer than `longestMs`, or than all of them together. */
export function loadBetween(from: Scrape, to: Scrape, longestMs = Infinity): ServerLoad {
  const rise = (name: string) => {
    const by = (to.values.get(name) ?? NaN) - (from.values.get(name) ?? NaN);
    // A counter that has gone down belongs to a server that restarted.
    return by >= 0 ? by : NaN;
  };
  const known = (value: number | undefined = NaN) => (Number.isFinite(value) ? rounded(value) : null);
  const megabytes = (name: string) => known((to.values.get(name) ?? NaN) / 1e6);
  return {
    tickMs: tickPercentiles(from, to, Math.min(longestMs, 1000 * rise(`${TICKS}_sum`))),
    meanTickMs: known((1000 * rise(`${TICKS}_sum`)) / rise(`${TICKS}_count`)),
    lateTickPercent: known((100 * rise('retick_late_ticks_total')) / rise('retick_ticks_total')),
    cpuPercent: known((100_000 * rise('process_cpu_seconds_total')) / (to.atMs - from.atMs)),
    players: known(to.values.get('retick_players')),
    residentMb: megabytes('process_resident_memory_bytes'),
    heapMb: megabytes('nodejs_heap_size_used_bytes'),
  };
}
