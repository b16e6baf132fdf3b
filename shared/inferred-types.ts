// Types that are seldom written, but are in what the compiler infers for a game's definitions. A package that exports
// those and emits declarations, as the shared package of a monorepo does, must be able to name them.
export type { Columns } from './ecs/columns/types.ts';
export type { CloneRule, ComponentValue, Schema } from './ecs/component.ts';
export type { EditReader } from './ecs/edits.ts';
export type { SignalType } from './ecs/event.ts';
export type { ChangeTicks, Marking } from './ecs/handle-types.ts';
export type { RelationFields } from './ecs/links/relation.ts';
export type { Filter, Match, MutTerm, OptionalTerm } from './ecs/terms.ts';
export type { DelayedCommands } from './ecs/world-types.ts';
export type {
  LeafField,
  ListReader,
  ListWriter,
  MapReader,
  MapWriter,
  PlainTimer,
  ReadableFields,
  TimerReader,
  TimerWriter,
  WritableFields,
} from './schema/types.ts';
