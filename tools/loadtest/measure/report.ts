// What a load test gives back. Null always means that there was nothing to measure.

/** Each value is within 1% of the true one, and never below it. */
export interface Percentiles {
  /** How many values were measured. */
  readonly count: number;
  /** The median. */
  readonly p50: number;
  /** The 90th percentile. */
  readonly p90: number;
  /** The 99th percentile. */
  readonly p99: number;
  /** The 99.9th percentile. */
  readonly p999: number;
  /** The greatest value. */
  readonly max: number;
}

/** About a second of a run. Its figures mean what the report's do. */
export interface LoadtestMoment {
  /** When it ended, since the run began. */
  readonly seconds: number;
  /** Whether bots were still joining, or all were playing. */
  readonly phase: 'ramp' | 'hold';
  /** The bots that were connected. */
  readonly players: number;
  /** From sending inputs to the snapshot that acknowledges them, less the time that the server held them. */
  readonly roundTripMs: Percentiles | null;
  /** From making an input to having the snapshot that holds its result. */
  readonly confirmMs: Percentiles | null;
  /** From one snapshot to the next. */
  readonly snapshotGapMs: Percentiles | null;
  /** What one player received. */
  readonly bytesDownPerSecond: number | null;
  /** What one player sent. */
  readonly bytesUpPerSecond: number | null;
  /** The share of snapshots whose tick ran before the player's input for it had arrived. */
  readonly lateInputPercent: number | null;
  /** The share of the predicting bots' snapshots that showed a prediction to be wrong. */
  readonly mispredictionPercent: number | null;
  /** Since the run began. */
  readonly failedJoins: number;
  /** Connections that have broken since the run began. */
  readonly disconnects: number;
  /** State checks that have failed since the run began. */
  readonly stateMismatches: number;
  /** How hard the load generator itself was working. */
  readonly generator: GeneratorLoad;
  /** Null if the server's metrics were not read. */
  readonly server: ServerLoad | null;
}

/** Whether the processes that run the bots kept up. */
export interface GeneratorLoad {
  /** How late the bots' frames began. */
  readonly lagMs: Percentiles | null;
  /** The share of its time in which the busiest process was not waiting. */
  readonly busyPercent: number;
  /** Of one core, summed over the processes. */
  readonly cpuPercent: number;
  /** Times that a process stopped for longer than `maxStallMs`. */
  readonly stalls: number;
}

/** What the server's own metrics say. */
export interface ServerLoad {
  /** One update of one room. Each value is an upper bound: the edge of a bucket of the server's histogram. */
  readonly tickMs: Percentiles | null;
  /** The mean time of one update of one room. */
  readonly meanTickMs: number | null;
  /** Ticks that began more than a tick after they were due. */
  readonly lateTickPercent: number | null;
  /** Of one core. */
  readonly cpuPercent: number | null;
  /** At the end. */
  readonly players: number | null;
  /** The process's resident memory at the end. */
  readonly residentMb: number | null;
  /** The size of its JavaScript heap at the end. */
  readonly heapMb: number | null;
}

/** The server's load over the whole hold. */
export interface ServerSummary extends ServerLoad {
  /** At the start of the hold. */
  readonly firstResidentMb: number | null;
  /** The slope of resident memory over the second half of the hold, if that is 10 seconds or more. */
  readonly growthMbPerMinute: number | null;
}

/** One threshold, and how the run did against it. */
export interface ThresholdResult {
  /** The figure's path in the report. */
  readonly name: string;
  /** The most that it may be. */
  readonly max: number;
  /** What was measured. */
  readonly value: number | null;
  /** `unjudged` if the run is invalid and the generator could be the cause. A figure that is missing fails. */
  readonly result: 'passed' | 'failed' | 'unjudged';
}

/** What a search for the server's limit found. */
export interface SearchSummary {
  /** The most that met every threshold, or 0. */
  readonly players: number;
  /** What kept it from more. Unless it is `thresholds`, the server may take more. */
  readonly limitedBy: 'thresholds' | 'generator' | 'ceiling' | 'interruption';
  /** Each run of the search, in order. */
  readonly trials: readonly {
    /** How many bots it had. */
    readonly players: number;
    /** It is `invalid` if the generator could not keep up. */
    readonly result: 'passed' | 'failed' | 'invalid';
    /** Why it did not pass. */
    readonly reason: string;
  }[];
}

/** Joins, fallbacks, disconnects, closes and state checks are of the whole run. The other figures are of the hold. */
export interface LoadtestReport {
  /** The run is valid, and it met every threshold. */
  readonly ok: boolean;
  /** The generator kept up to the end, so that the figures are the server's. */
  readonly valid: boolean;
  /** The most that were connected at once. */
  readonly players: number;
  /** Why it is not valid. */
  readonly invalidReasons: readonly string[];
  /** Each one in force, with its figure and result. */
  readonly thresholds: readonly ThresholdResult[];
  /** The game's name. */
  readonly game: string;
  /** Without a password or a query. */
  readonly url: string;
  /** In ISO 8601. */
  readonly startedAt: string;
  /** How long the hold lasted. */
  readonly seconds: number;
  /** The load that was asked for, with the defaults filled in. */
  readonly settings: {
    /** How many bots played at once. */
    readonly players: number;
    /** The room that all bots joined, if one was named. */
    readonly room: string | null;
    /** How many of them shared a room. */
    readonly roomSize: number;
    /** How many of the players were of each kind. */
    readonly bots: { readonly predicting: number; readonly thin: number; readonly blind: number };
    /** What steered them: the game's `bot`, random presses, or a recording. */
    readonly inputs: 'game' | 'random' | 'recording';
    /** How many left and joined again each second. */
    readonly churnPerSecond: number;
    /** The round trip that was added. */
    readonly latencyMs: number;
    /** How much that varied either way. */
    readonly jitterMs: number;
    /** The share of packets that were dropped each way. */
    readonly lossPercent: number;
    /** The mean length of an outage, or 0 if each packet was lost by itself. */
    readonly burstMs: number;
    /** Whether bots offered a data channel. */
    readonly datagrams: boolean;
    /** How many workers the bots were spread over. */
    readonly workers: number;
    /** What the bots' choices follow from. */
    readonly seed: number;
    /** The game's ticks a second. */
    readonly tickRate: number;
  };

  /** From dialling to the first snapshot. */
  readonly joinMs: Percentiles | null;
  /** From sending inputs to the snapshot that acknowledges them, less the time that the server held them. */
  readonly roundTripMs: Percentiles | null;
  /** From making an input to having the snapshot that holds its result. */
  readonly confirmMs: Percentiles | null;
  /** From one snapshot to the next. */
  readonly snapshotGapMs: Percentiles | null;
  /** The depth of each rollback. */
  readonly rollbackTicks: Percentiles | null;
  /** For one player, with the repeats of datagrams, and without the network's own headers. */
  readonly bytesDownPerSecond: number | null;
  /** What one player sent. */
  readonly bytesUpPerSecond: number | null;
  /** Of the snapshots: those whose tick ran before the player's input for it had arrived. */
  readonly lateInputPercent: number | null;
  /** Of the predicting bots' snapshots: those that showed a prediction to be wrong. */
  readonly mispredictionPercent: number | null;
  /** Of the players' time: that in which they did not use datagrams. */
  readonly webSocketPercent: number | null;

  /** Moves from datagrams back to the WebSocket. */
  readonly fallbacks: number;
  /** Joins that succeeded. */
  readonly joins: number;
  /** Joins that were refused or failed. */
  readonly failedJoins: number;
  /** Connections that ended without the bot leaving, whether or not it got its seat back. */
  readonly disconnects: number;
  /** Times that a bot followed its room from a node that was draining. They are no disconnects. */
  readonly handovers: number;
  /** Bots that did not get their seats back. */
  readonly lostSeats: number;
  /** By reason. */
  readonly closes: Readonly<Record<string, number>>;
  /** The first few reasons for failed joins and disconnects, in words. */
  readonly errors: readonly string[];
  /** Entities that two bots both had at one tick, and compared. */
  readonly stateChecks: number;
  /** State checks in which the two bots differed. */
  readonly stateMismatches: number;
  /** The first few, in words. */
  readonly mismatches: readonly string[];

  /** How hard the load generator itself was working. */
  readonly generator: GeneratorLoad;
  /** Null if its metrics were not read. */
  readonly server: ServerSummary | null;
  /** Why the server's metrics could not be read, the last time that they could not. */
  readonly metricsError: string | null;
  /** The figures of each second, or of each 3,600th of a longer run. */
  readonly timeline: readonly LoadtestMoment[];
  /** The rest of a search's report is that of its best trial, or of its last if none passed. */
  readonly search: SearchSummary | null;
}
