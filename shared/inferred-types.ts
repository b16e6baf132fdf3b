// Types that are seldom written, but are in what the compiler infers for a game's definitions. A package that exports
// those and emits declarations, as the shared package of a monorepo does, must be able to name them.

export type { RelationFields } from './ecs/definitions/relation.ts';
export type { EditReader } from './ecs/schedule/edits.ts';
export type { Columns } from './ecs/types/columns.ts';
export type { CloneRule, ComponentValue } from './ecs/types/components.ts';
export type { ChangeTicks, Marking } from './ecs/types/handles.ts';
export type { SignalType } from './ecs/types/signals.ts';
export type { Filter, Match, MutTerm, OptionalTerm } from './ecs/types/terms.ts';
export type { DelayedCommands } from './ecs/types/world.ts';
export type {
  LeafField,
  ListReader,
  ListWriter,
  MapReader,
  MapWriter,
  PlainTimer,
  ReadableFields,
  Schema,
  TimerReader,
  TimerWriter,
  WritableFields,
} from './schema/types.ts';
