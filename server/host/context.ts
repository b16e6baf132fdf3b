import type { Logger } from 'pino';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Timers } from '../../shared/protocol/link.ts';
import type { MatchStart } from '../../shared/replay/recorder.ts';
import type { Fields } from '../../shared/schema/types.ts';
import type { Directory } from '../cluster/directory.ts';
import type { RoomLease } from '../recording/room-lease.ts';
import type { RoomRecorder } from '../room/recorder.ts';
import type { Tally } from '../room/seat.ts';
import type { ChannelListener } from '../transport/datagrams/peer.ts';
import type { Policy } from './gate.ts';
import type { SettledLimits } from './limits.ts';
import type { Metrics } from './metrics.ts';
import type { RoomHooks } from './rooms/types.ts';
import type { Authenticate } from './types.ts';

/** What failover gives to rooms. */
export interface Protection {
  /** Tells a client of the other nodes. */
  readonly nodesFrame: Uint8Array;
  /** Whether a node with the same rules is taking rooms. */
  readonly canHandOver: boolean;
  /** For a new match. */
  protect(room: string): RoomLease;
}

/** What a host shares with its rooms and connections. */
export interface HostContext {
  readonly blueprint: Blueprint;
  readonly limits: SettledLimits;
  readonly timers: Timers;
  /** The running total of the thread's time at work, if the runtime tells it. */
  readonly threadBusyMs?: () => number;
  readonly log: Logger;
  readonly tally: Tally;
  readonly metrics?: Pick<Metrics, 'updated' | 'closed'>;
  readonly recorder?: (start: MatchStart, roomLease?: RoomLease) => RoomRecorder;
  readonly failover?: Protection;
  readonly policy?: Policy;
  /** The UDP port, if the server takes datagrams. */
  readonly channels?: ChannelListener;
  /** Without this, hooks or a directory, a handshake is over when its frame has been handled. */
  readonly authenticate?: Authenticate<Fields>;
  readonly hooks?: RoomHooks;
  readonly clientsOpenRooms?: boolean;
  readonly directory?: Directory;
  /** Signs resume tokens. Only a server that takes up its rooms again after a crash needs one that lasts. */
  readonly resumeKey?: string;
  /** Text that no one can guess, for seeds, names and tokens. It has no colon. */
  secret(): string;
}
