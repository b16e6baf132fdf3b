// Every row and figure, and the sides that each is made from. `run(side, options)` gives a side's figures.
import assert from 'node:assert/strict';
import { ROOM_SIZE } from './probed-server.js';

const WORKLOADS = ['crowd', 'world', 'quiet'];
const BRIEF = { isBrief: true };
/** bitECS's loop takes up to four times as long in some processes as in others. */
const ERRATIC = { ...BRIEF, isOtherErratic: true };

/** A row that takes one figure from each of two sides. */
const pair = (name, unit, target, key, ours, other, options) => ({
  name,
  unit,
  target,
  measure: (run) => run.compare(key, ours, other, options),
});

const replication = (name, unit, target, key, workload) =>
  pair(name, unit, target, key, ['replicate-retick', { workload }], ['replicate-colyseus', { workload }], {
    isBrief: workload === 'crowd',
  });

/** Both servers run at once, each with its own players, so that they meet the same machine. */
const wholeServer = (name, target, transport) => ({
  name,
  unit: '% of a core',
  target,
  measure: (run) =>
    run.together(
      'cpuPercent',
      ['whole-server', { framework: 'retick', transport }],
      ['whole-server', { framework: 'colyseus' }],
    ),
});

/** One tick, at 60 a second. */
const holdUp = (what) => figure(`hold-up-${what}`, 'ms', 16.7, async (run) => (await run('hold-up'))[`${what}Ms`]);

/** `ratio` is other ÷ ours, and must be at least `target`. */
export const ROWS = [
  pair(
    'iterate-columns',
    'ns/entity',
    0.8,
    'ns',
    ['iterate/retick', { isByColumns: true }],
    ['iterate/bitecs'],
    ERRATIC,
  ),
  pair('iterate-koota', 'ns/entity', 15, 'ns', ['iterate/retick'], ['iterate/koota'], BRIEF),
  pair('changed', 'µs', 5, 'us', ['changed'], ['changed', { isScan: true }], BRIEF),
  ...WORKLOADS.map((name) => replication(`${name}-cpu`, 'ms', name === 'world' ? 10 : 2, 'ms', name)),
  ...WORKLOADS.map((name) => replication(`${name}-bytes`, 'bytes', 3, 'bytes', name)),
  pair('rollback', 'ms', 0.5, 'ms', ['rollback'], ['rollback', { isRewound: false }], BRIEF),
  pair('rollback-idle', 'ms', 0.67, 'ms', ['rollback', { idle: 100_000 }], ['rollback'], BRIEF),
  pair('client-frame', 'ms', 0.125, 'ms', ['client'], ['ticks', { ticks: 1 }]),
  pair('client-correction', 'ms', 0.67, 'ms', ['client', { predicts: 'one' }], ['client']),
  pair('client-rollback', 'ms', 0.25, 'ms', ['client', { predicts: 'all' }], ['ticks', { ticks: 11 }]),
  {
    name: 'host',
    unit: '% of a core',
    target: 0.5,
    async measure(run) {
      const { cpuPercent, traffic } = await run('host-retick');
      return { ours: cpuPercent, other: (await run('host-bare', { traffic })).cpuPercent };
    },
  },
  pair('physics', 'ms', 0.4, 'ms', ['physics/tick'], ['physics/tick', { isKept: true }]),
  pair('physics-level', 'ms', 0.67, 'ms', ['physics/tick', { hasLevel: true }], ['physics/tick']),
  wholeServer('server-colyseus', 1.15, 'ws'),
  wholeServer('server-colyseus-uws', 1.4, 'uws'),
  {
    name: 'replay',
    unit: 'ms',
    target: 100,
    async measure(run) {
      const file = run.scratchFile('arena.retick');
      const match = await run('record', { file });
      const verified = await run('replay', { file });
      assert.equal(verified.ticks, match.ticks);
      return { ours: verified.ms, other: match.ms };
    },
  },
];

const figure = (name, unit, limit, measure) => ({ name, unit, limit, measure });

/** The time for a million entities is bound by the processor's cache, and so has no limit. */
const tenTimes = (workload, what, key) =>
  figure(`${workload}-x10-${what}`, 'times', workload === 'quiet' && what === 'time' ? null : 12, async (run) => {
    const { ours: one, other: ten } = await run.compare(
      key,
      ['replicate-retick', { workload }],
      ['replicate-retick', { workload, size: 10 }],
    );
    return ten / one;
  });

/** Each has one `value`, which must be at most `limit` if there is one. */
export const FIGURES = [
  figure('iterate-bitecs', 'times', null, async (run) => {
    const { ours, other } = await run.compare('ns', ['iterate/retick'], ['iterate/bitecs'], ERRATIC);
    return ours / other;
  }),
  figure('iterate-fixed-columns', 'times', null, async (run) => {
    const sides = [true, false].map((isByColumns) => ['iterate/retick', { isFixed: true, isByColumns }]);
    const { ours, other } = await run.compare('ns', ...sides, BRIEF);
    return ours / other;
  }),
  figure('iterate-fixed', 'ns/entity', null, async (run) => (await run('iterate/retick', { isFixed: true })).ns),
  figure(
    'memory-quiet',
    'MB',
    null,
    async (run) => (await run('replicate-retick', { workload: 'quiet' })).memoryBytes / 1e6,
  ),
  // What `crowd` takes is nearly all compiled code and its 64 clients, which are the same in `quiet`.
  figure('memory-entity', 'bytes', 256, async (run) => {
    const quiet = await run('replicate-retick', { workload: 'quiet' });
    const crowd = await run('replicate-retick', { workload: 'crowd' });
    return (quiet.memoryBytes - crowd.memoryBytes) / (quiet.entities - crowd.entities);
  }),
  figure('memory-room', 'kB', null, async (run) => (await run('rooms')).bytes / 1000),
  figure('memory-connection', 'kB', null, async (run) => {
    const { memoryBytes, players } = await run('host-retick');
    return (memoryBytes / players - (await run('rooms')).bytes / ROOM_SIZE) / 1000;
  }),
  ...['join', 'keyframe', 'save'].map(holdUp),
  figure('failover-cpu', '% of a core', null, async (run) => (await run('failover')).nodePercent),
  figure('failover-memory', 'kB', null, async (run) => (await run('failover')).redisBytes / 1000),
  figure('failover-rooms', 'rooms', null, async (run) => (await run('failover')).roomsForRedis),
  figure('garbage-tick', 'bytes', null, async (run) => (await run('garbage')).bytes),
  // The smallest thing that the engine can allocate is 16 bytes, so this limit is none.
  figure('garbage-entity', 'bytes', 0.1, async (run) => (await run('garbage')).bytesPerEntity),
  figure('garbage-frame', 'bytes', null, async (run) => (await run('client', { isGarbage: true })).bytes),
  figure(
    'garbage-frame-entity',
    'bytes',
    0.1,
    async (run) => (await run('client', { isGarbage: true })).bytesPerEntity,
  ),
  // Between a size that fits a frame at 60 a second and one that does not, the time grows about evenly.
  figure('physics-awake', 'bodies', null, async (run) => {
    const [few, many] = [50, 200];
    const sides = [few, many].map((awake) => ['physics/rollback', { awake }]);
    const { ours: fewMs, other: manyMs } = await run.compare('ms', ...sides);
    return few + ((many - few) * (1000 / 60 - fewMs)) / (manyMs - fewMs);
  }),
  figure('physics-memory', 'kB', 1000, async (run) => {
    const { heapBytes, engineBytes } = await run('physics/memory');
    return (Math.max(0, heapBytes) + engineBytes) / 1000;
  }),
  figure('bundle', 'kB', 70, async (run) => (await run('bundle')).bytes / 1000),
  figure('bundle-all', 'kB', null, async (run) => (await run('bundle')).allBytes / 1000),
  ...WORKLOADS.flatMap((name) => [tenTimes(name, 'time', 'ms'), tenTimes(name, 'memory', 'memoryBytes')]),
];
