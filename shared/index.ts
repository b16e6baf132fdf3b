// The entry point `retick`: all that a game's definition needs. It runs anywhere.
export { Disabled, Name, Owner, Parent, Prediction, Rewindable, Teleported } from './ecs/builtins.ts';
export { CHECK_TICK_THRESHOLD, type ChangeTick, MAX_CHANGE_AGE } from './ecs/clock.ts';
export {
  type Component,
  type ComponentType,
  component,
  type Hook,
  type Insertable,
  type Resource,
  resource,
} from './ecs/component.ts';
export { type Condition, type State, states, when } from './ecs/conditions.ts';
export { edits } from './ecs/edits.ts';
export { effect, event, message, type Payload, type Signal } from './ecs/event.ts';
export type { Mut, Ref } from './ecs/handle-types.ts';
export { type Index, index } from './ecs/indexes.ts';
export { relation } from './ecs/links/relation.ts';
export { type Observer, observer, type Trigger } from './ecs/observer.ts';
export { local, type Param, query, type Reader, Removed } from './ecs/params.ts';
export { ridesOn } from './ecs/riding.ts';
export { SystemError } from './ecs/runner.ts';
export { type System, type SystemContext, type SystemSet, system, systemSet } from './ecs/system.ts';
export { Added, Changed, mut, Or, optional, type Query, SpawnDetails, Spawned, With, Without } from './ecs/terms.ts';
export type { CloneOptions, Commands, DeferredWorld, PlayerId, ReadWorld, World } from './ecs/world-types.ts';
export type * from './inferred-types.ts';
export { math } from './math/index.ts';
export { type Quat, quat } from './math/quaternion.ts';
export type { Random } from './math/random.ts';
export { type Vec2, type Vec3, vec2, vec3 } from './math/vector.ts';
export type { RecordingSource } from './replay/bytes.ts';
export { RecordingError } from './replay/error.ts';
export type { RecordingInfo } from './replay/recording.ts';
export { openReplay, type Replay } from './replay/replay.ts';
export type { SavedWorld } from './saves/types.ts';
export { field } from './schema/field.ts';
export { fromJson, toJson } from './schema/json.ts';
export type { Edit } from './schema/patch.ts';
export type { Entity, Field, Fields, Plain } from './schema/types.ts';
export { delayed } from './sim/delayed.ts';
export { type Difference, explain } from './sim/difference.ts';
export { defineGame } from './sim/game.ts';
export type { BotContext, Game, GameDefinition, Interest, Player, Plugin, Rules, Viewer } from './sim/game-types.ts';
export { type LocalGame, type SimulateOptions, simulate } from './sim/local-game.ts';
export { plugin } from './sim/plugin.ts';
export { rewind, type Sight } from './sim/rewind.ts';
export type { Stepping } from './sim/stepper.ts';
