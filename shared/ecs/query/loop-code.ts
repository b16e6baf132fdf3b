// The generated code of a system's loop.
//
// An optimiser inlines only so much into one function, so a cursor's setter does no more than store the value and its
// stamp. The rest of `Table.touch` is here, once for each term, and is done after the visit if the stamp has moved.
// Nor does the loop call anything else on its usual path, since that would be inlined in a setter's place.
import { NEVER } from '../storage/clock.ts';
import { generate } from '../storage/codegen.ts';
import type { Fetch } from '../types/terms.ts';

export type Visitor = (...match: unknown[]) => void;
export type Cursor = { $slot: number; $entity?: number };

/** Visits the matches from `start` up to `end`. */
export type Stretch = (
  start: number,
  end: number,
  visit: Visitor,
  slots: Int32Array,
  ids: Float64Array,
  cursors: readonly Cursor[],
) => void;

/** The code that runs before the loop, before each visit, as its argument, after it, and after the loop. */
type Parts = Partial<Record<'enter' | 'before' | 'match' | 'after' | 'leave', string>>;

const hasRow = ({ isOptional }: Fetch, term: number) => (isOptional ? `cursor${term}.$table.has(slot)` : 'true');

const moving = (fetch: Fetch, term: number): Parts => ({
  before: `cursor${term}.$slot = slot;`,
  match: `${hasRow(fetch, term)} ? cursor${term} : undefined,`,
});

/** `Table.announce`. A slot that follows the cursor's range only lengthens that, and the loop's caller announces it. */
const announcing = (fetch: Fetch, term: number): Parts => ({
  enter: `const now${term} = cursor${term}.$now = cursor${term}.$table.clock.now;
    cursor${term}.$table.cursors.push(cursor${term});`,
  after: `const isStamped${term} = ${hasRow(fetch, term)} && cursor${term}.$changed[slot] === now${term};
    if (isStamped${term}) {
      if (slot === cursor${term}.$rangeEnd) cursor${term}.$rangeEnd = (slot + 1) | 0;
      else {
        const word = slot >> 5, bits = cursor${term}.$words[word];
        if (bits === 0) { cursor${term}.$summary[word >> 5] |= 1 << word; cursor${term}.$announced.isUsed = true; }
        cursor${term}.$words[word] = bits | (1 << slot);
      }
    }`,
  leave: `cursor${term}.$table.cursors.pop(); cursor${term}.$now = ${NEVER};`,
});

/** `Journal.save`, of the row as it was before the visit. A visit that added entries may have written and unstamped it. */
function saving(fetch: Fetch, term: number): Parts {
  const width = fetch.layout.scalars.length;
  const olds = fetch.layout.scalars.map(({ index }) => `old${term}_${index}`);
  const reads = olds.map(
    (old, index) => `${old} = has${term} ? cursor${term}.$numbers[slot * ${width} + ${index}] : 0`,
  );
  const entry = ['slot', `cursor${term}.$added[slot]`, `stamp${term}`, ...olds];
  return {
    before: `const has${term} = ${hasRow(fetch, term)}, journal${term} = cursor${term}.$journal, count${term} = journal${term}.count;
      const stamp${term} = has${term} ? cursor${term}.$changed[slot] : now${term}, ${reads};`,
    after: `if ((isStamped${term} || journal${term}.count !== count${term}) && stamp${term} !== now${term}) {
      const { count } = journal${term}, at = (count * ${entry.length}) | 0;
      if (count === journal${term}.capacity) journal${term}.grow();
      const { cells } = journal${term};
      ${entry.map((value, index) => `cells[(at + ${index}) | 0] = ${value};`).join(' ')}
      journal${term}.count = (count + 1) | 0;
      if (count !== count${term}) journal${term}.moveLastTo(count${term});
    }`,
  };
}

function partsOf(fetch: Fetch, term: number, isJournalled: boolean): Parts[] {
  const { scalars, objects } = fetch.layout;
  // Other cursors leave it all to `Table.touch`.
  const stampsAlone = fetch.isMut && scalars.length > 0 && !(isJournalled && objects.length > 0);
  const steps = !stampsAlone ? [moving] : isJournalled ? [moving, announcing, saving] : [moving, announcing];
  return steps.map((step) => step(fetch, term));
}

/** `head` opens the function, and `constants` each turn of its loop. Between them they name the arrays and cursors. */
function loopCode(fetches: readonly Fetch[], isJournalled: boolean, head: string, constants = ''): string {
  const parts = fetches.flatMap((fetch, term) => partsOf(fetch, term, isJournalled));
  const all = (name: keyof Parts) => parts.map((part) => part[name]).join('\n');
  return `return function each${head}
    ${all('enter')}
    try {
      for (let index = start | 0, last = end | 0; index < last; index++) {
        ${constants}
        const slot = slots[index];
        ${fetches.length === 0 ? 'cursor0.$slot = slot;' : all('before')}
        try { visit(${all('match')} ids[slot]); } catch (error) { ${all('after')} throw error; }
        ${all('after')}
      }
    } finally { ${all('leave')} }
  };`;
}

/** Nothing where generated code is forbidden. */
export function compileShared(fetches: readonly Fetch[], isJournalled: boolean): Stretch | undefined {
  // A query that fetches nothing has one cursor all the same, which says where the loop is.
  const cursors = Array.from({ length: fetches.length || 1 }, (_, term) => `const cursor${term} = cursors[${term}];`);
  return generate(
    {},
    loopCode(fetches, isJournalled, `(start, end, visit, slots, ids, cursors) { ${cursors.join(' ')}`),
  );
}

/** A loop that runs on these arrays and cursors, whatever it is passed. */
export function compileOwn(
  fetches: readonly Fetch[],
  isJournalled: boolean,
  slots: Int32Array,
  ids: Float64Array,
  cursors: readonly Cursor[],
): Stretch | undefined {
  const names = ['slots', 'ids', ...cursors.map((_, term) => `cursor${term}`)];
  const values = [slots, ids, ...cursors];
  // Code that is optimised in mid-loop takes no variable for a constant, but does what a known function returns.
  const constants = `const { ${names} } = held();`;
  return generate(
    Object.fromEntries(names.map((name, index) => [name, values[index]])),
    `const held = ((all) => () => all)({ ${names} }); ${loopCode(fetches, isJournalled, '(start, end, visit) {', constants)}`,
  );
}
