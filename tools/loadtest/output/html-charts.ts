import type { LoadtestMoment, LoadtestReport, Percentiles } from '../measure/report.ts';

type Value = (moment: LoadtestMoment) => number | null | undefined;

const spread = (of: (moment: LoadtestMoment) => Percentiles | null | undefined): Record<string, Value> => ({
  median: (moment) => of(moment)?.p50,
  '99%': (moment) => of(moment)?.p99,
  max: (moment) => of(moment)?.max,
});

const CHARTS: [title: string, unit: string, lines: Record<string, Value>][] = [
  [
    'Players',
    '',
    { bots: (at) => at.players, 'on the server': (at) => at.server?.players, dropped: (at) => at.disconnects },
  ],
  ['Round trip', 'ms', spread((at) => at.roundTripMs)],
  ['Input to confirmation', 'ms', spread((at) => at.confirmMs)],
  ['Snapshot gap', 'ms', spread((at) => at.snapshotGapMs)],
  [
    'Late inputs and mispredictions',
    '%',
    { late: (at) => at.lateInputPercent, mispredicted: (at) => at.mispredictionPercent },
  ],
  ['Bytes for each player', 'a second', { down: (at) => at.bytesDownPerSecond, up: (at) => at.bytesUpPerSecond }],
  ['Server tick', 'ms at most', spread((at) => at.server?.tickMs)],
  ['Server memory', 'MB', { resident: (at) => at.server?.residentMb, heap: (at) => at.server?.heapMb }],
  ['CPU', '% of a core', { server: (at) => at.server?.cpuPercent, generator: (at) => at.generator.cpuPercent }],
  ['Generator lag', 'ms', spread((at) => at.generator.lagMs)],
];

/** What `DRAW` draws. A line with no values is left out, and so is a chart with no lines. */
export function chartsOf({ timeline }: LoadtestReport) {
  const charts = CHARTS.map(([title, unit, lines]) => ({
    title,
    unit,
    lines: Object.entries(lines)
      .map(([label, of]) => ({ label, values: timeline.map((moment) => of(moment) ?? null) }))
      .filter(({ values }) => values.some((value) => value !== null)),
  }));
  return {
    seconds: timeline.map(({ seconds }) => seconds),
    rampSeconds: timeline.findLast(({ phase }) => phase === 'ramp')?.seconds ?? 0,
    charts: charts.filter(({ lines }) => lines.length > 0),
  };
}

/** The page's script. It finds `data` and `uPlot` beside it. */
export const DRAW = `
const colour = (name) => getComputedStyle(document.body).getPropertyValue(name);
const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
const clock = (seconds) => seconds < 60 ? +seconds.toFixed(1) + ' s'
  : Math.floor(seconds / 60) + ':' + String(Math.floor(seconds % 60)).padStart(2, '0');
const axis = { stroke: colour('--dim'), font: '11px system-ui, sans-serif', ticks: { show: false }, grid: { stroke: colour('--line'), width: 1 } };

function shadeRamp(plot) {
  const { left, top, width, height } = plot.bbox;
  plot.ctx.save();
  plot.ctx.fillStyle = colour('--shade');
  plot.ctx.fillRect(left, top, Math.max(0, Math.min(width, plot.valToPos(data.rampSeconds, 'x', true) - left)), height);
  plot.ctx.restore();
}

for (const { title, unit, lines } of data.charts) {
  const section = document.getElementById('charts').appendChild(element('section', ''));
  section.appendChild(element('h3', title + ' ')).append(element('small', unit));
  const frame = section.appendChild(element('div', ''));
  const plot = new uPlot({
    width: 300,
    height: 180,
    padding: [8, 14, 0, 0],
    cursor: { y: false, sync: { key: 'time' } },
    scales: { x: { time: false }, y: { range: (_, min, max) => [0, (max || 1) * 1.1] } },
    axes: [
      { ...axis, size: 24, incrs: [0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600], values: (_, ticks) => ticks.map(clock) },
      { ...axis, size: 48 },
    ],
    series: [
      { label: 'at', value: (_, seconds) => seconds === null ? '' : clock(seconds) },
      ...lines.map(({ label }, at) => ({
        label,
        stroke: colour('--series-' + at),
        width: at === 2 ? 1 : 1.75,
        points: { show: data.seconds.length <= 12, size: 4, fill: colour('--series-' + at) },
        value: (_, value) => value === null ? '' : value.toLocaleString('en-US'),
      })),
    ],
    hooks: { drawClear: [shadeRamp] },
  }, [data.seconds, ...lines.map(({ values }) => values)], frame);
  new ResizeObserver(() => plot.setSize({ width: frame.clientWidth, height: 180 })).observe(frame);
}
`;
