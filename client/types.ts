import type { EffectType, MessageType, Payload } from '../shared/ecs/types/signals.ts';
import type { PlayerId, ReadWorld } from '../shared/ecs/types/world.ts';
import type { ConnectionError } from '../shared/protocol/close.ts';
import type { LinkConditions } from '../shared/protocol/link.ts';
import type { Fields, Plain } from '../shared/schema/types.ts';
import type { Difference } from '../shared/sim/difference.ts';
import type { Occurrence } from './prediction/effects.ts';
import type { ConnectionState } from './session/connection.ts';
import type { View } from './view/view-world.ts';

/** What `connect` takes, beside the game and the address. */
export interface ConnectOptions<I extends Fields = Fields, J extends Fields = Fields> {
  /** The room to join, which is made if there is none. Without it the client is placed in one with a free seat. */
  room?: string;
  /**
   * Reads the controls for a tick. It is called at least once in every frame; what it leaves out is neutral. A press
   * field acts once each time it goes from false to true.
   */
  input?(tick: number): Partial<Plain<I>>;
  /** Values for the game's `joinOptions`, which `onJoin` gets as `player.options`. */
  joinOptions?: Partial<Plain<J>>;
  /** The first values of the game's `roomOptions`, if this client is the one that makes the room. */
  roomOptions?: Record<string, unknown>;
  /** Watch without playing. The server must allow it. */
  spectate?: boolean;
  /** For the server's `authenticate`. A function is asked again for each attempt to connect, so its tokens can be short-lived. */
  token?: string | (() => string | Promise<string>);
  /** From an earlier client, to take its seat. */
  resumeToken?: string;
  /** Whether a page that is reloaded takes its seat again, through `sessionStorage`. The default is true. */
  rememberSeat?: boolean;
  /**
   * Aborting it rejects `connect` with its reason, or makes the client leave if it has connected. A signal that times
   * out limits only the connecting.
   */
  signal?: AbortSignal;
  /** For how long to try again while the server cannot be reached, is full or is unavailable. The default is 0. */
  retryMs?: number;
  /**
   * Follows when the server's code moves the player to another room. This client closes with the reason `moved`, and
   * `next` is a `connect` to the new room with the same options.
   */
  onMove?(next: Promise<ConnectedClient<I>>): void;
  /** Holds inputs back by this many ticks, to predict that much less far and be corrected less. The default is 0. */
  inputDelayTicks?: number;
  /** How far prediction may run past the last snapshot before it waits. The default is 1,000. */
  predictionWindowMs?: number;
  /** The time in which a correction fades to 5%; 0 shows it at once. The default is 200. */
  smoothingMs?: number;
  /** How long other entities keep moving when snapshots stop. The default is 100. */
  maxExtrapolationMs?: number;
  /** Latency, jitter and loss to add, to feel a bad connection on a good one; and whether to use datagrams. */
  link?: Partial<LinkConditions>;
}

/** Totals since connecting, and the latest measurements. A `ConnectedClient` has all of them. */
export interface ClientStats {
  /** Smoothed, and without the time that the server held the answer. */
  readonly roundTripMs: number;
  /** How far predicted entities are drawn ahead of the last snapshot. */
  readonly predictionTicks: number;
  /** How far the other entities are drawn behind the last snapshot. */
  readonly interpolationDelayMs: number;
  /** What the client's frames go by. It moves between the two by itself. */
  readonly transport?: 'websocket' | 'datagrams';
  /** Whether the server takes datagrams and this platform can send them. They may still be blocked on the way. */
  readonly canUseDatagrams?: boolean;
  /** Of the server's recent datagrams. It is 0 on the WebSocket, which hides its losses. */
  readonly lossPercent?: number;
  /** Moves back to the WebSocket, because datagrams stopped arriving or began to queue. */
  readonly fallbacks?: number;
  /** On the WebSocket and in datagrams, with repeats and without the network's own headers. */
  readonly bytesIn: number;
  /** Bytes sent. */
  readonly bytesOut: number;
  /** Snapshots received. */
  readonly snapshots: number;
  /** Times that the client went back and ran ticks again. */
  readonly rollbacks: number;
  /** The sum of all rollbacks' depths. */
  readonly resimulatedTicks: number;
  /** The depth of the rollback in the last `update`, or 0. */
  readonly rollbackDepth: number;
  /** Snapshots that showed a prediction to be wrong. A rollback has other causes too, such as a spawn by the server. */
  readonly mispredictions: number;
}

/** A seat in a room. Each `on…` method returns a function that removes the handler. */
export interface Client<I extends Fields = Fields> {
  /** The name of the room that it is in. */
  readonly room: string;
  /** This client's player, as `Owner` holds it. */
  readonly player: PlayerId;
  /** A secret that takes this seat again, from another page or process. */
  readonly resumeToken: string;
  /** Whether it is connected, reconnecting or closed. `onState` tells of each change. */
  readonly state: ConnectionState;
  /** Why it is reconnecting or closed. */
  readonly error: ConnectionError | undefined;
  /** What to draw. It changes only in `update`. */
  readonly view: View;
  /** The server's state as of the last snapshot: not predicted, interpolated or smoothed. */
  readonly confirmed: ReadWorld;
  /** Measurements of the connection and of prediction. */
  readonly stats: ClientStats;
  /** Latency, jitter and loss that are added to the real ones, and the switch for datagrams. All can be changed at any time. */
  readonly link: LinkConditions;

  /** Call once in each frame: reads and sends input, rolls back if need be, predicts, and brings the view up to date. */
  update(nowMs?: number): void;
  /** Presses a button once. Call it from an event handler to catch a tap that is shorter than a frame. */
  press(name: keyof I & string): void;
  /**
   * Sends a message, which enters the game with this client's next input. It arrives once, even across a reconnection.
   * Returns false, and sends nothing, if the client is not connected, its seat is ending, or it has sent all that the
   * server's limits allow for now. Throws if the message is too large ever to be sent.
   */
  send(message: Payload<'message'>): boolean;
  /** Gives up the seat. The game reads the messages that `send` took before it hears of this. */
  leave(): void;

  /** Messages are handled in order, as they arrive. Up to 256 that came before their first handler wait for it. */
  onMessage<F extends Fields>(type: MessageType<F>, handler: (message: Plain<F>, tick: number) => void): () => void;
  /** Each effect is handled once, in the `update` whose view shows its tick. */
  onEffect<F extends Fields>(
    type: EffectType<F>,
    handler: (effect: Plain<F>, occurrence: Occurrence) => void,
  ): () => void;
  /** Called at the end of each `update`, for code that follows the view but does not own the frame loop. */
  onUpdate?(handler: () => void): () => void;
  /** Called for each entity or component that a snapshot shows to be wrong. `explain` puts it in words. */
  onMisprediction(handler: (difference: Difference) => void): () => void;
  /** Called with each change of `state`. */
  onState(handler: (state: ConnectionState, error: ConnectionError | undefined) => void): () => void;
}

/** A client that Retick made. It has every member that a `Client` written by hand, such as a mock, may leave out. */
export interface ConnectedClient<I extends Fields = Fields> extends Client<I> {
  /** Measurements of the connection and of prediction. */
  readonly stats: Required<ClientStats>;
  /** The made-up conditions of the link, which can be changed at any time. */
  readonly link: Required<LinkConditions>;
  /** Called at the end of each `update`. */
  onUpdate(handler: () => void): () => void;
}
