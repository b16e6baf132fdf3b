// Rows as lines of JSON or CSV.
import { printable } from '../../shared/replay/error.ts';
import type { StructSpec } from '../../shared/schema/spec.ts';
import type { Row } from './export.ts';

export interface Format {
  /** What the output starts with. */
  readonly head: string;
  line(row: Row): string;
}

/** Maps and bytes become arrays, and the infinities, which JSON lacks, strings. */
export function toJson(value: unknown): string {
  const text = JSON.stringify(value, (_, part) => {
    if (part instanceof Map || part instanceof Uint8Array) return [...part];
    return typeof part === 'number' && !Number.isFinite(part) ? String(part) : part;
  });
  // JSON allows these raw, but they end a line for some readers, or steer a terminal.
  return text.replace(/[\x7f-\x9f\u2028\u2029]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export const JSON_LINES: Format = { head: '', line: (row) => `${toJson(row)}\n` };

/** What a spreadsheet would take for a formula, a number, a truth value or a date. */
const NOT_LEFT_AS_TEXT = /^(\P{L}|(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\p{L}*\W*\d)/iu;
/** A spreadsheet that splits on semicolons or tabs does not see the quotes, and starts a cell at each of these. */
const INNER_FORMULA = /([;\t\n][\s"]*)([=+\-@])/g;

function textCell(text: string): string {
  const plain = text.replace(/[^\t\n]+/g, printable).replace(INNER_FORMULA, "$1'$2");
  return `"${NOT_LEFT_AS_TEXT.test(plain) ? "'" : ''}${plain.replaceAll('"', '""')}"`;
}

/** An id can have 16 digits, and a spreadsheet keeps 15 of a number. */
const entityCell = (id: unknown) => (typeof id === 'number' ? `#${id}` : '');

function cell(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'boolean' || Number.isFinite(value)) return String(value);
  return textCell(typeof value === 'object' ? toJson(value) : String(value));
}

/** One table for all kinds of row, with a column for each field of each schema. */
export function csv(schemas: ReadonlyMap<string, StructSpec>): Format {
  const columns = [...schemas].flatMap(([name, { names, specs }]) =>
    names.map((field, at) => ({ name, field, write: specs[at].kind === 'entity' ? entityCell : cell })),
  );
  const titles = columns.map(({ name, field }) => `${name}.${field}`);
  return {
    head: `${['tick', 'type', 'player', 'userId', 'entity', 'name', 'lateBy', 'viewLag', ...titles].join()}\r\n`,
    line({ tick, type, player, userId, entity, name, values, lateBy, viewLag }) {
      const fields = columns.map((column) => (column.name === name ? column.write(values?.[column.field]) : ''));
      return `${[tick, type, player, cell(userId), entityCell(entity), name, lateBy, viewLag, ...fields].join()}\r\n`;
    },
  };
}
