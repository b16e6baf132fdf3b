import type { Component } from '../ecs/definitions/component.ts';
import type { System, SystemSet } from '../ecs/schedule/system.ts';
import type { ComponentType, Insertable, Resource } from '../ecs/types/components.ts';
import type { EffectType, MessageType, Payload } from '../ecs/types/signals.ts';
import type { PlayerId, ReadWorld, World } from '../ecs/types/world.ts';
import type { Observer } from '../ecs/world/observer.ts';
import type { Random } from '../math/random.ts';
import type { SavedWorld } from '../saves/types.ts';
import type { Entity, Fields, Plain } from '../schema/types.ts';

/** Someone who has just joined. */
export interface Player<J extends Fields = Fields, P extends Fields = Fields> {
  /** The id that `Owner` holds. */
  readonly id: PlayerId;
  /** What the client asked for when it connected, checked against the game's `joinOptions`. */
  readonly options: Plain<J>;
  /** Who the server's authentication said this is; empty without it. */
  readonly userId: string;
  /** What the server's authentication knows of this user, checked against the game's `profile`. No client has it. */
  readonly profile: Plain<P>;
  /** Spawns an entity that the player owns and steers: it gets `Owner` and the game's input component. */
  spawn(...values: Insertable[]): Entity;
}

/** The client that an interest rule is asked about. */
export interface Viewer {
  /** The id that `Owner` holds for this viewer's entities. */
  readonly player: PlayerId;
  /** Whether the viewer only watches. */
  readonly isSpectator: boolean;
  /** The entities that the player steers. */
  readonly avatars: readonly Entity[];
}

/** Who sees what. Players always see the resources and the entities that they own. */
export interface Interest {
  /**
   * Players see what is near their avatars. An entity with no position is seen where its parent is, or by all if it has
   * none. Spectators see at any distance.
   */
  grid?: {
    /** A component with the number fields `x` and `y`, `x` and `z`, or all three; or else with a vector, the first of which counts. */
    position: ComponentType;
    /** How far an avatar sees. */
    radius: number;
    /** How much farther an entity must go before it leaves the view. The default is a tenth of the radius. */
    hysteresis?: number;
  };
  /** Entities that a viewer sees at any distance, such as team-mates. */
  reveal?(viewer: Viewer, world: ReadWorld): Iterable<Entity>;
  /** Return true to keep an entity and its descendants from a viewer who would otherwise see them. */
  hide?(entity: Entity, viewer: Viewer, world: ReadWorld): boolean;
  /** The size that a snapshot should keep to. Predicted entities are always sent; others wait their turn. */
  budgetBytes?: number;
  /** How quickly a waiting entity's turn comes, from 0.01 to 100. The default is 1. */
  priority?(entity: Entity, viewer: Viewer, world: ReadWorld): number;
}

/** The parts of a game that `extend` can add to. */
export interface Rules<J extends Fields = Fields, P extends Fields = Fields> {
  /** All that a plugin brings comes before what is listed here: its systems run first, and so do its callbacks. */
  plugins?: readonly Plugin[];
  /** Components and resources. Those that a system asks for by parameter are found without being listed. */
  components?: readonly (ComponentType | Resource)[];
  /** They run in this order, unless `before` or `after` says otherwise. */
  systems?: readonly (System | SystemSet)[];
  /** Code that runs when an event is triggered, or as a component comes or goes. */
  observers?: readonly Observer[];
  /** Which entities each client is sent. The default is all of them. */
  interest?: Interest;
  /** Runs once on the server, when a room is made. */
  setup?(world: World): void;
  /** Runs on the server at the start of a tick. */
  onJoin?(player: Player<J, P>, world: World): void;
  /** Runs on the server at the start of a tick. Afterwards, whatever the player still owns is despawned. */
  onLeave?(player: PlayerId, world: World): void;
  /** Runs on every save before it is loaded, and changes it in place to fit this version of the game. */
  migrate?(saved: SavedWorld): void;
}

/** What `plugin` takes. */
export interface PluginDefinition extends Rules {
  /** Added to the game's. */
  messages?: readonly MessageType[];
  /** Added to the game's. */
  effects?: readonly EffectType[];
  /** Any text that both ends must have alike, such as a hash of a level. A client with another is refused. */
  version?: string;
  /** @internal Line segments that tools can draw, each end with `dimensions` coordinates and three colours. */
  outlines?: { dimensions: 2 | 3; of(world: ReadWorld): { vertices: Float32Array; colors: Float32Array } };
}

/** A part of a game. Make it with `plugin`. */
export interface Plugin {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'plugin';
  /** The name that it was defined with. Two plugins of a game cannot share one. */
  readonly name: string;
  /** @internal */
  readonly definition: PluginDefinition;
}

/** What a game's `bot` decides from. The `bot` itself gets `Required<BotContext>`, with every member. */
export interface BotContext {
  /** The world as the bot may see it. */
  readonly view: ReadWorld;
  /** The player that the bot plays. */
  readonly player: PlayerId;
  /** The bot's own seeded random numbers. */
  readonly random: Random;
  /** How many times this player's bot has been asked before. It is asked once for each tick. */
  readonly turn?: number;
  /** Sends a message as this player, such as one that says that it is ready. It is as `client.send`. */
  send?(message: Payload<'message'>): boolean;
}

/** What `defineGame` takes. */
export interface GameDefinition<I extends Fields, J extends Fields, P extends Fields = Fields> extends Rules<J, P> {
  /** Up to 64 letters, digits, dots, dashes and underscores. */
  name: string;
  /** Change it when the rules change: clients with another version are refused. */
  version?: string;
  /** Ticks a second, from 1 to 240. The default is 60. */
  tickRate?: number;
  /** Snapshots a second, up to the tick rate. The default is 30, or the tick rate if that is lower. */
  snapshotRate?: number;
  /** Players in a room. The default is 64. */
  maxPlayers?: number;
  /** The component that players write by playing. Its fields must be numbers, vectors, booleans, presses, enums or entities. */
  input?: Component<I>;
  /** What a client may ask for when it joins, such as a name. */
  joinOptions?: J;
  /** What the server's `authenticate` may say of a user, such as a rating. It never comes from a client or goes to one. */
  profile?: P;
  /** A resource whose first values are given by whoever creates the room. */
  roomOptions?: Resource;
  /** What clients predict unless an entity's `Prediction` says otherwise: what they own (the default), or all they see. */
  predict?: 'owned' | 'all';
  /** All that `client.send` and `world.tell` may send. */
  messages?: readonly MessageType[];
  /** All that `world.emit` may emit. */
  effects?: readonly EffectType[];
  /** How far back `rewind` may look, up to 1,000. The default is 400. */
  maxRewindMs?: number;
  /** Plays the game in soak tests and load tests. Without it they press things at random. */
  bot?(context: Required<BotContext>): Partial<Plain<I>>;
  /** What `bot` joins with. Without it they join with the defaults. */
  botJoinOptions?(context: {
    /** The bot's place in its room, from 0. */
    readonly index: number;
    /** Seeded, so that a run can be repeated. */
    readonly random: Random;
  }): Partial<Plain<NoInfer<J>>>;
}
