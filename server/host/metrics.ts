import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import { CLOSE_REASONS, type CloseReason } from '../../shared/protocol/close.ts';
import { droppedLogLines } from '../log/logger.ts';
import type { Tally } from '../room/seat.ts';
import type { HttpResponse } from '../transport/transport.ts';

const TICK_BUCKETS_MS = [0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 25, 33, 50, 100, 250];

/** prom-client gives these gauges a counter's suffix, which `promtool check metrics` refuses. */
const MISNAMED_DEFAULTS = ['handles', 'requests', 'resources'].map((kind) => `nodejs_active_${kind}_total`);

const TOTALS: Record<keyof Tally, [name: string, help: string, scale?: number]> = {
  ticks: ['ticks', 'Ticks run, in all rooms.'],
  lateTicks: ['late_ticks', "Ticks that started more than a tick's length after they were due."],
  lostMs: ['lost_seconds', 'Game time given up after stalls.', 1 / 1000],
  inputs: ['inputs', 'Inputs received.'],
  lateInputs: ['late_inputs', 'Inputs that came after their tick.'],
  snapshots: ['snapshots', 'Snapshots sent.'],
  skippedSnapshots: ['skipped_snapshots', 'Snapshots not sent because the client was behind in reading.'],
  failedRecordings: ['failed_recordings', 'Recordings that stopped before their match did, as on a full disk.'],
  serverMessages: ['server_messages', "Messages that rooms have told the server's code."],
  failedHooks: [
    'failed_hooks',
    'Hooks and handlers that threw, rejected or ran out of time, and unfit saves and profiles.',
  ],
  badMessages: ['bad_messages', 'Messages whose handling threw, at no cost to the room.'],
  roomsHandedOver: ['handed_over_rooms', 'Rooms that this node gave to another as it drained.'],
  roomsTakenOver: ['taken_over_rooms', 'Rooms that this node took from one that had gone silent.'],
  roomsLost: ['lost_rooms', 'Rooms that another node took while this one was paused or cut off.'],
  bytesIn: ['received_bytes', 'Bytes received in WebSocket messages and datagrams, without their framing.'],
  bytesOut: ['sent_bytes', 'Bytes sent in WebSocket messages and datagrams, without their framing.'],
  channels: ['opened_channels', 'Data channels that have opened.'],
  datagramsIn: ['received_datagrams', 'Datagrams received.'],
  datagramsOut: ['sent_datagrams', 'Datagrams sent.'],
  lostDatagramsIn: ['lost_incoming_datagrams', 'Datagrams from clients that never came.'],
  lostDatagramsOut: ['lost_outgoing_datagrams', 'Datagrams that clients say never came.'],
  repeatedFrames: ['repeated_frames', 'Times that a frame went in a datagram again.'],
  fallbacks: [
    'fallbacks',
    'Moves from datagrams back to the WebSocket, because they stopped arriving or began to queue.',
  ],
};

/** What a host holds at this moment. */
export interface Census {
  rooms: number;
  players: number;
  spectators: number;
  connections: number;
}

type Levels = Census & { load: number; channels: number; unprotected_rooms: number };

const LEVELS: Record<keyof Levels, string> = {
  rooms: 'Open rooms.',
  players: 'Seats of players, with those kept for a player who is reconnecting.',
  spectators: 'Seats of spectators.',
  connections: 'Open sockets, with those that have yet to join.',
  channels: 'Open data channels.',
  unprotected_rooms: 'With failover: rooms whose journals are not being kept, as while Redis is down.',
  load: 'The share of the thread that the rooms take, from 0 to 1, by which new rooms are refused and placed.',
};

/** A server's Prometheus metrics. Hot paths add to plain numbers, which are read only when the metrics are asked for. */
export class Metrics {
  private static process: Registry | undefined;
  private readonly registry = new Registry();
  private readonly tickSeconds: Histogram;
  private readonly closes: Counter<'reason'>;

  constructor(tally: Tally, levels: () => Levels) {
    const registers = [this.registry];
    this.tickSeconds = new Histogram({
      name: 'retick_tick_seconds',
      help: "The time of one room's update: its due ticks, and its snapshots if they are due.",
      buckets: TICK_BUCKETS_MS.map((ms) => ms / 1000),
      registers,
    });
    this.closes = new Counter({
      name: 'retick_closed_connections_total',
      help: 'Connections that ended or were refused, by reason.',
      labelNames: ['reason'],
      registers,
    });
    // A series that starts at its first event hides that event from `rate`.
    for (const reason of CLOSE_REASONS) this.closes.inc({ reason }, 0);
    const total = (name: string, help: string, read: () => number) =>
      new Counter({
        name: `retick_${name}_total`,
        help,
        registers,
        collect() {
          this.reset();
          this.inc(read());
        },
      });
    for (const [key, [name, help, scale = 1]] of Object.entries(TOTALS))
      total(name, help, () => tally[key as keyof Tally] * scale);
    total('dropped_log_lines', "Lines that the log's destination refused, or was too slow for.", droppedLogLines);
    for (const [key, help] of Object.entries(LEVELS)) {
      new Gauge({
        name: `retick_${key}`,
        help,
        registers,
        collect() {
          this.set(levels()[key as keyof Levels]);
        },
      });
    }
    // Their observers cannot be stopped, so all servers of a process share one set.
    if (Metrics.process) return;
    Metrics.process = new Registry();
    collectDefaultMetrics({ register: Metrics.process });
    for (const name of MISNAMED_DEFAULTS) Metrics.process.removeSingleMetric(name);
  }

  updated(durationMs: number): void {
    this.tickSeconds.observe(durationMs / 1000);
  }

  closed(reason: CloseReason): void {
    this.closes.inc({ reason });
  }

  async respond(): Promise<HttpResponse> {
    const body = `${await this.registry.metrics()}\n${await Metrics.process?.metrics()}`;
    return { status: 200, headers: { 'Content-Type': this.registry.contentType }, body };
  }
}
