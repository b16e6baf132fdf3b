// The results as Markdown tables, and their place in docs/performance.md.
import { readFile, writeFile } from 'node:fs/promises';
import { cpus, totalmem } from 'node:os';

const DOC = new URL('../../docs/performance.md', import.meta.url);
const BETWEEN_MARKS = /(?<=<!-- results -->\n)[\s\S]*(?=<!-- end of results -->)/;

const short = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });
const verdict = (isMet) => (isMet ? 'met' : '**missed**');

function table(heads, lines) {
  const widths = heads.map((head, column) => Math.max(head.length, ...lines.map((line) => line[column].length)));
  const format = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |\n`;
  return [heads, widths.map((width) => '-'.repeat(width)), ...lines].map(format).join('');
}

export function toMarkdown({ rows, figures }) {
  const machine = `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`;
  const rowLines = rows.map(({ name, ours, other, unit, ratio, target }) => [
    ...[name, short(ours), short(other), unit],
    ...[short(ratio), String(target), verdict(ratio >= target)],
  ]);
  const figureLines = figures.map(({ name, value, unit, limit }) => [
    ...[name, short(value), unit],
    ...(limit === null ? ['', ''] : [String(limit), verdict(value <= limit)]),
  ]);
  return [
    `Node ${process.versions.node} on ${process.platform} ${process.arch}; ${machine}.\n`,
    rows.length > 0 && table(['row', 'Retick', 'other', 'unit', 'ratio', 'target', 'result'], rowLines),
    figures.length > 0 && table(['figure', 'value', 'unit', 'limit', 'result'], figureLines),
  ]
    .filter(Boolean)
    .join('\n');
}

export async function writeIntoDoc(markdown) {
  const text = await readFile(DOC, 'utf8');
  if (!BETWEEN_MARKS.test(text)) throw new Error('docs/performance.md has lost the comments that mark its results.');
  await writeFile(
    DOC,
    text.replace(BETWEEN_MARKS, () => `\n${markdown}\n`),
  );
}
