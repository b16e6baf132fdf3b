// The entry point `retick`: all that a game's definition needs. It runs anywhere.
export { Disabled, Name, Owner, Parent, Prediction, Rewindable, Teleported } from './ecs/definitions/builtins.ts';
export { type Component, component, type Hook, resource } from './ecs/definitions/component.ts';
export { effect, event, message } from './ecs/definitions/event.ts';
export { relation } from './ecs/definitions/relation.ts';
export { index } from './ecs/query/indexes.ts';
export { type Condition, type State, states, when } from './ecs/schedule/conditions.ts';
export { edits } from './ecs/schedule/edits.ts';
export { local, type Param, query, type Reader, Removed } from './ecs/schedule/params.ts';
export { SystemError } from './ecs/schedule/runner.ts';
export { type System, type SystemContext, type SystemSet, system, systemSet } from './ecs/schedule/system.ts';
export { CHECK_TICK_THRESHOLD, type ChangeTick, MAX_CHANGE_AGE } from './ecs/storage/clock.ts';
export type { ComponentType, Insertable, Resource } from './ecs/types/components.ts';
export type { Mut, Ref } from './ecs/types/handles.ts';
export type { Index } from './ecs/types/indexes.ts';
export type { Payload, Signal } from './ecs/types/signals.ts';
export {
  Added,
  Changed,
  mut,
  Or,
  optional,
  type Query,
  SpawnDetails,
  Spawned,
  With,
  Without,
} from './ecs/types/terms.ts';
export type { CloneOptions, Commands, DeferredWorld, PlayerId, ReadWorld, World } from './ecs/types/world.ts';
export { type Observer, observer, type Trigger } from './ecs/world/observer.ts';
export { ridesOn } from './ecs/world/riding.ts';
export { delayed } from './game/delayed.ts';
export type { Game } from './game/game.ts';
export { defineGame } from './game/game.ts';
export { plugin } from './game/plugin.ts';
export { rewind, type Sight } from './game/rewind.ts';
export type { BotContext, GameDefinition, Interest, Player, Plugin, Rules, Viewer } from './game/types.ts';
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
export { type Difference, explain } from './sim/difference.ts';
export { type LocalGame, type SimulateOptions, simulate } from './sim/local-game.ts';
export type { Stepping } from './sim/stepper.ts';
