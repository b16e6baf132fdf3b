// Drawing tampers at random, and making a failing set of them smaller.

import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Random } from '../../shared/math/random.ts';
import type { InputTable } from './input-table.ts';
import { PARAMETERS, rangeOf, type Tamper } from './tamper.ts';

export function drawTamper(kind: Tamper['kind'], blueprint: Blueprint, table: InputTable, random: Random): Tamper {
  const isFlag = ({ index }: { index: number }) =>
    /^(bool|press)$/.test(blueprint.input?.scalars[index]?.spec.kind ?? '');
  const flags = kind === 'toggle' ? table.columns.filter(isFlag) : [];
  const column = random.pick(flags.length > 0 ? flags : table.columns);
  const { min, max } = rangeOf(blueprint, column) ?? { min: 0, max: 255 };
  // An edit where the player has no input would change nothing.
  const ticks = table.inputs.flatMap((row, at) => (row.has(column.player) ? [table.firstTick + at] : []));
  const others = random.shuffle(table.columns).slice(0, random.int(0, 4));
  const drawn = {
    tick: random.pick(ticks),
    otherTick: random.pick(ticks),
    column: column.name,
    columns: [...new Set([column, ...others])].map(({ name }) => name),
    mask: random.int(1, 2 ** Math.min(31, 32 - Math.clz32(Math.max(1, max - min))) - 1),
    value: random.int(min, max),
    step: random.pick([-2, -1, 1, 2, 3]),
    rows: random.int(1, 60),
  };
  return { kind, ...Object.fromEntries(PARAMETERS[kind].map((name) => [name, drawn[name]])) } as Tamper;
}

/** Numbers from `least` towards `value`, each halving the distance that is left. */
function* towards(value: number, least: number): Generator<number> {
  for (let gap = value - least; gap !== 0; gap = Math.trunc(gap / 2)) yield value - gap;
}

function* simplerTampers(edit: Tamper, firstTick: number): Generator<Tamper> {
  const least: Record<string, number> = { tick: firstTick, otherTick: firstTick, mask: 1, rows: 1, value: 0, step: 0 };
  for (const [name, value] of Object.entries(edit)) {
    if (typeof value === 'number')
      for (const simpler of towards(value, least[name])) yield { ...edit, [name]: simpler };
    if (Array.isArray(value) && value.length > 1)
      for (const at of value.keys()) yield { ...edit, [name]: value.toSpliced(at, 1) };
  }
}

function* simplerSets(tampers: readonly Tamper[], firstTick: number): Generator<Tamper[]> {
  if (tampers.length > 1) for (const at of tampers.keys()) yield tampers.toSpliced(at, 1);
  for (const [at, edit] of tampers.entries())
    for (const simpler of simplerTampers(edit, firstTick)) yield tampers.with(at, simpler);
}

/** Takes the first simpler set that still fails, until none does: fewer edits, fewer columns, earlier and smaller. */
export async function shrink(
  tampers: readonly Tamper[],
  firstTick: number,
  stillFails: (tampers: readonly Tamper[]) => Promise<boolean>,
): Promise<readonly Tamper[]> {
  for (const simpler of simplerSets(tampers, firstTick))
    if (await stillFails(simpler)) return shrink(simpler, firstTick, stillFails);
  return tampers;
}
