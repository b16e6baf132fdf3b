import type { Layout } from '../storage/layout.ts';

type Value = Layout['required'][number];

/** The values, then the default of each component that they require and that neither they nor the entity have. */
export function withRequired(values: readonly Value[], has?: (layout: Layout) => boolean): readonly Value[] {
  let all = values;
  for (const { layout } of values) {
    for (const value of layout.required)
      if (!has?.(value.layout) && !all.some((other) => other.layout === value.layout)) all = [...all, value];
  }
  return all;
}
