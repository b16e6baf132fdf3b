import type { Interest } from './types.ts';

/** Two sets of interest rules as one. Nothing that the first hides is shown because the second forgot it. */
export function joinInterest(first: Interest | undefined, second: Interest | undefined): Interest | undefined {
  if (!first || !second) return first ?? second;
  const both = <K extends 'hide' | 'reveal'>(key: K, joined: Interest[K]) =>
    first[key] && second[key] ? joined : (first[key] ?? second[key]);
  return {
    grid: second.grid ?? first.grid,
    budgetBytes: second.budgetBytes ?? first.budgetBytes,
    priority: second.priority ?? first.priority,
    hide: both('hide', (...args) => Boolean(first.hide?.(...args) || second.hide?.(...args))),
    reveal: both('reveal', (...args) => [...(first.reveal?.(...args) ?? []), ...(second.reveal?.(...args) ?? [])]),
  };
}
