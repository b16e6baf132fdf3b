// Taking a room: from a node that offers it, or from one that has gone silent. Either way it is crash recovery.
import { ConnectionError } from '../../../shared/protocol/close.ts';
import { errorMessage } from '../../errors.ts';
import type { HandoverCall, HostState } from '../../host/rooms/host-state.ts';
import { lastStateOf } from '../../recording/unfinished.ts';
import { type Member, sleep } from './member.ts';
import { applyLateChanges, unpackHostState } from './packing.ts';
import { MAX_STRIKES } from './settings.ts';
import type { Journal } from './store.ts';
import { openTail } from './tail.ts';

/** How long a journal is played at a stretch, before the running rooms have their turn. */
const SLICE_MS = 4;

type State = Awaited<ReturnType<typeof lastStateOf>>;

/** A journal that this node cannot go on from, and never will. */
export class UnfitJournal extends ConnectionError {
  constructor(detail: string) {
    super('game-mismatch', detail);
  }
}

/** For a room whose lease has run out. The whole journal is played before it is taken, which checks the rules. */
export async function takeOver(member: Member, room: string): Promise<void> {
  const { log, tally } = member.context;
  const journal = await member.store.read(room);
  if (!journal) return;
  const state = await play(member, journal);
  if (await open(member, journal, state)) {
    tally.roomsTakenOver++;
    log.warn({ room, tick: state.simulation.tick }, 'room taken over from a silent node');
  }
}

export async function answer(member: Member, room: string, call: HandoverCall): Promise<void> {
  const { rooms, adoptions } = member;
  if (call.kind === 'verify') return void (await play(member, await readOffered(member, room)));
  if (call.kind === 'late-changes') {
    await rooms.settling(room);
    const hosted = rooms.open.get(room);
    return hosted && applyLateChanges(hosted, call.lateChanges);
  }
  const adopted = adopt(member, room, call.hostState);
  const settled: Promise<unknown> = adopted.catch(() => {}).then(() => adoptions.delete(settled));
  adoptions.add(settled);
  await adopted;
}

async function adopt(member: Member, room: string, hostState: HostState): Promise<void> {
  const journal = await readOffered(member, room);
  // The rest has been verified.
  const state = await play(member, { ...journal, records: journal.records.slice(-1) });
  if (!(await open(member, journal, state, hostState)))
    throw new ConnectionError('unavailable', 'The room is no longer on offer.');
}

async function readOffered(member: Member, room: string): Promise<Journal> {
  const journal = await member.store.read(room);
  if (!journal) throw new ConnectionError('unavailable', 'It has no journal with the rules of this node.');
  if (!canOpen(member, room)) throw new ConnectionError('server-full', 'The node is stopping or full.');
  return journal;
}

const canOpen = ({ rooms }: Member, room: string) =>
  !rooms.isDraining && !rooms.isFull && !rooms.open.has(room) && !rooms.pending.has(room);

async function play({ context, adoptions }: Member, { header, records }: Journal): Promise<State> {
  const { blueprint, timers } = context;
  let sliceEndsMs = timers.now() + SLICE_MS;
  const afterTick = async () => {
    if (timers.now() < sliceEndsMs) return;
    await sleep(timers, 0);
    await Promise.all(adoptions);
    sliceEndsMs = timers.now() + SLICE_MS;
  };
  try {
    return await lastStateOf(blueprint, await openTail(header, records), { isWhole: true, afterTick });
  } catch (error) {
    throw new UnfitJournal(errorMessage(error));
  }
}

/** Returns whether the room is now this node's. */
async function open(member: Member, journal: Journal, { authority, seating }: State, hostState?: HostState) {
  const { rooms, store, context } = member;
  const { room } = journal;
  if (!canOpen(member, room)) return false;
  return rooms.transfer(room, async () => {
    const takenMs = context.timers.now();
    const outcome = await store.take(journal);
    if (outcome === 'dropped')
      context.log.error({ room }, `room given up: ${MAX_STRIKES} nodes in a row died as soon as they had taken it`);
    if (outcome !== 'taken') return false;
    const roomLease = member.inherit(journal, takenMs);
    const notes = hostState?.notes ?? seating.notes;
    const hosted = rooms.create(room, authority, { roomLease, seating: { ...seating, notes } });
    if (hostState) unpackHostState(hosted, hostState);
    return true;
  });
}
