import { element, write } from './dom.ts';

/** One part of the overlay, which can be folded. */
export interface Section {
  readonly title: string;
  readonly content: readonly Node[];
  /** Called several times a second. What is not shown only has to keep count. */
  refresh(isShown: boolean, nowMs: number): void;
  /** Undoes whatever it did to the client. */
  stop?(): void;
}

/** A cell's text, or that with a class. */
export type Cell = string | readonly [text: string, className: string];

/** Rows of text that are changed in place, so that a selection or a click is not lost under a refresh. */
export class Table {
  readonly element: HTMLTableElement;
  private readonly body = element('tbody');

  constructor(...headings: string[]) {
    const head = element('thead', {}, element('tr', {}, ...headings.map((text) => element('th', {}, text))));
    this.element = element('table', {}, head, this.body);
  }

  /** `shares`, from 0 to 1, are drawn as a bar behind each row. */
  fill(rows: readonly (readonly Cell[])[], shares: readonly number[] = []): void {
    const { body } = this;
    while (body.rows.length > rows.length) body.deleteRow(-1);
    for (const [at, cells] of rows.entries()) {
      const row = body.rows[at] ?? body.insertRow();
      row.style.setProperty('--share', `${Math.round(100 * (shares[at] || 0))}%`);
      for (const [column, cell] of cells.entries()) {
        const [text, className] = typeof cell === 'string' ? [cell, ''] : cell;
        write(Object.assign(row.cells[column] ?? row.insertCell(), { className }), text);
      }
    }
  }
}

/** How fast some totals have grown in the last moments. */
export class Rates {
  private readonly windowMs: number;
  private readonly past: { atMs: number; totals: ReadonlyMap<string, number> }[] = [];

  constructor(windowMs: number) {
    this.windowMs = windowMs;
  }

  note(atMs: number, totals: Iterable<[string, number]>): void {
    const { past } = this;
    past.push({ atMs, totals: new Map(totals) });
    while (past.length > 2 && atMs - past[1].atMs >= this.windowMs) past.shift();
  }

  perSecond(name: string): number {
    const [first, last] = [this.past[0], this.past[this.past.length - 1]];
    return (1000 * ((last.totals.get(name) ?? 0) - (first.totals.get(name) ?? 0))) / (last.atMs - first.atMs || 1);
  }
}
