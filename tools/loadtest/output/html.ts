// The report as one page that needs no network: its styles, data and charting library are all in it.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { LoadtestReport, ThresholdResult } from '../measure/report.ts';
import { chartsOf, DRAW } from './html-charts.ts';
import { STYLE } from './html-style.ts';
import { counted, factsOf, figure, kilobytes, outcomeOf, RANKS, settingsOf, spreadsOf } from './words.ts';

/** Markup, as against text. */
class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

type Part = string | number | Markup | readonly Part[];

function render(part: Part): string {
  if (part instanceof Markup) return part.source;
  if (typeof part === 'object') return part.map(render).join('');
  return String(part).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** All that goes in is escaped, unless it came out of this. Some of it is the server's text. */
const html = (strings: TemplateStringsArray, ...parts: Part[]) =>
  new Markup(strings.reduce((all, text, at) => all + render(parts[at - 1]) + text));

const uplot = (file: string) => readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${file}`), 'utf8');
const panel = (title: string, body: Part) => html`<section><h3>${title}</h3>${body}</section>`;
const badge = (result: string) => html`<span class="badge ${result}">${result}</span>`;
const row = (label: Part, ...cells: Part[]) => html`<tr><th>${label}${cells.map((cell) => html`<td>${cell}`)}`;
const table = (heads: string[], rows: Markup[], kind = '') =>
  html`<div class="scroll"><table class="${kind}">${heads.length > 0 ? html`<thead><tr>${heads.map((head) => html`<th>${head}`)}` : ''}<tbody>${rows}</table></div>`;

function tilesOf(report: LoadtestReport): Markup[] {
  const { server, disconnects } = report;
  const tiles = [
    ['Players', figure(report.players), counted(disconnects, 'disconnect')],
    ['Round trip', figure(report.roundTripMs?.p99, ' ms'), '99th percentile'],
    ['Input to confirmation', figure(report.confirmMs?.p99, ' ms'), '99th percentile'],
    [
      'Server tick',
      server?.tickMs ? `≤ ${figure(server.tickMs.p99, ' ms')}` : '-',
      `99%, of ${figure(1000 / report.settings.tickRate, ' ms')}`,
    ],
    ['Server CPU', figure(server?.cpuPercent, '%'), 'of one core'],
    ['Download', kilobytes(report.bytesDownPerSecond), 'for each player'],
  ];
  return tiles.map(
    ([label, value, note]) => html`<section><h3>${label}</h3><b>${value}</b><small>${note}</small></section>`,
  );
}

function searchOf({ search }: LoadtestReport): Part {
  if (!search) return '';
  const rows = search.trials.map(({ players, result, reason }) => row(figure(players), badge(result), reason));
  return panel('Trials of the search', table(['Players', 'Result', 'Reason'], rows, 'prose'));
}

const thresholdRow = ({ name, value, max, result }: ThresholdResult) =>
  row(html`<code>${name}</code>`, figure(value), figure(max), badge(result));

function bodyOf(report: LoadtestReport): Markup {
  const { word, lines } = outcomeOf(report);
  const ranks = Object.keys(RANKS) as (keyof typeof RANKS)[];
  const spreads = spreadsOf(report).map(([label, spread]) =>
    row(label, ...ranks.map((rank) => figure(spread?.[rank])), html`<small>${figure(spread?.count)}</small>`),
  );
  const problems = [...report.mismatches, ...report.errors].map((text) => html`<li>${text}`);
  return html`<header>
<p class="kicker">Retick load test</p>
<h1>${report.game}</h1>
<p class="dim">${report.url} · ${report.startedAt.slice(0, 16).replace('T', ' ')} UTC</p>
<ul class="chips">${settingsOf(report)
    .flat()
    .map((text) => html`<li>${text}`)}</ul>
</header>
<div id="outcome" class="${word}"><b>${word}</b><div>${lines.map((line) => html`<p>${line}</p>`)}</div></div>
<div class="tiles">${tilesOf(report)}</div>
${searchOf(report)}
${problems.length > 0 ? panel('What went wrong', html`<ul id="problems">${problems}</ul>`) : ''}
<div class="pair">
${panel('Percentiles', table(['', ...Object.values(RANKS), 'samples'], spreads))}
${panel('Thresholds', table(['', 'measured', 'limit', ''], report.thresholds.map(thresholdRow)))}
</div>
<h2>Over time <small>The ramp is shaded. Drag across a chart to zoom, and double-click to go back.</small></h2>
<div id="charts"></div>
${panel(
  'Totals',
  table(
    [],
    factsOf(report).map(([label, text]) => row(label, text)),
    'prose',
  ),
)}
<footer>Joins, closes and state checks are of the whole run, and the other figures of the hold. A long snapshot gap
counts once for each snapshot that it swallowed. A server tick is one update of one room, rounded up to a bucket.</footer>`;
}

/** A report as one self-contained HTML page, with charts. */
export function loadtestPage(report: LoadtestReport): string {
  const data = JSON.stringify(chartsOf(report)).replaceAll('<', '\\u003c');
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>${report.game}: ${report.players} players, ${outcomeOf(report).word}</title>
<style>${new Markup(uplot('uPlot.min.css') + STYLE)}</style>
<main>${bodyOf(report)}</main>
<script>${new Markup(uplot('uPlot.iife.min.js'))}</script>
<script>${new Markup(`const data = ${data};${DRAW}`)}</script>
</html>
`.source;
}
