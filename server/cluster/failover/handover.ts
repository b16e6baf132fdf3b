// Giving a room to another node, with no tick lost:
//
// 1. The other node plays the journal, while the room runs on. That checks its rules, and warms its code.
// 2. The room stands still. Its clients get a last snapshot, and the journal a keyframe and the offer.
// 3. The other node takes the journal. If it does not, the offer is taken back and the room runs on here.
// 4. Clients are sent there, and so is whatever happened to the room meanwhile.
import { ConnectionError, Relocated } from '../../../shared/protocol/close.ts';
import type { Timers } from '../../../shared/protocol/link.ts';
import { errorMessage } from '../../errors.ts';
import { withTimeout } from '../../host/rooms/deadline.ts';
import type { HostedRoom } from '../../host/rooms/hosted-room.ts';
import type { RoomLease } from '../../recording/room-lease.ts';
import { type Member, sleep } from './member.ts';
import { packHostState, trackLateChanges } from './packing.ts';

const VERIFY_MS = 5000;
/** The longest that a room stands still for a node that does not answer. */
const ADOPTION_MS = 750;
/** How long a room runs on so that its handlers can finish here. What they have not handled is told again there. */
const HANDLERS_MS = 1000;
const POLL_MS = 10;

const answerOf = <T>(timers: Timers, limitMs: number, call: Promise<T>) =>
  withTimeout(timers, limitMs, `The node did not answer in ${limitMs} ms.`, call);

/** Rejects with why the node would not have the room. Otherwise it has gone, or was not ready and can be tried again. */
export async function handOver(member: Member, hosted: HostedRoom, url: string): Promise<void> {
  const { timers } = member.context;
  const { name, room, lifecycle, roomLease } = hosted;
  if (!roomLease) return;
  await lifecycle.opening?.catch(() => {});
  await withTimeout(timers, VERIFY_MS, 'Its journal could not be written.', room.recorder?.flush?.());
  if (lifecycle.isEnding || roomLease.storedTick === Infinity) return;
  await answerOf(timers, VERIFY_MS, member.call(url, name, { kind: 'verify' }));
  const isBusy = () => room.notices.first !== undefined || room.intake.length > 0 || hosted.isSendingPlayersOn;
  for (const endMs = timers.now() + HANDLERS_MS; isBusy() && timers.now() < endMs; ) await sleep(timers, POLL_MS);
  if (hosted.isSendingPlayersOn || roomLease.isInDoubt || !lifecycle.freeze()) return;
  await member.rooms.transfer(name, () => transfer(member, hosted, roomLease, url));
}

async function transfer(member: Member, hosted: HostedRoom, roomLease: RoomLease, url: string): Promise<void> {
  const { timers, limits, log, tally } = member.context;
  const { name, room, lifecycle } = hosted;
  const frozenMs = timers.now();
  const hostState = packHostState(hosted);
  const takeLateChanges = trackLateChanges(hosted);
  const { onTaken } = roomLease;
  let takenBy: string | undefined;
  let failure: unknown;
  // The store may tell of the adoption before the node does.
  roomLease.onTaken = (taker) => {
    takenBy = taker;
  };
  try {
    if (!(await roomLease.offer(url))) throw new ConnectionError('unavailable', 'Its journal could not be written.');
    await answerOf(timers, ADOPTION_MS, member.call(url, name, { kind: 'adopt', hostState }));
    takenBy ??= url;
  } catch (error) {
    failure = error;
    await roomLease.offer('');
  }
  roomLease.onTaken = onTaken;
  const lateChanges = takeLateChanges();
  if (takenBy === undefined) {
    lifecycle.thaw();
    throw failure;
  }
  // This process was paused, and the room may have run on without it for a long time.
  if (takenBy !== url || timers.now() - frozenMs >= limits.leaseMs + ADOPTION_MS) return onTaken?.(takenBy);

  // Before the clients, so that they come to a room that knows who has left.
  const told = lateChanges && member.call(url, name, { kind: 'late-changes', lateChanges });
  tally.roomsHandedOver++;
  log.info(
    { room: name, tick: room.tick, to: url, stoodStillMs: Math.round(timers.now() - frozenMs) },
    'room handed over',
  );
  lifecycle.depart(new Relocated(url), 'handed-over');
  if (!told) return;
  await answerOf(timers, VERIFY_MS, told).catch((error) =>
    log.error({ room: name, detail: errorMessage(error) }, 'what was asked of a room as it moved may be lost'),
  );
}
