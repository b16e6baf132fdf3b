// What a room allocates for a tick and its snapshot, while all its entities move, and one client watches.
import { bouncingGame } from '../bouncing.js';
import { allocatedBytes, warmMedian } from '../measure.js';
import { openRoom, Receiver, runTick } from '../room.js';

function garbageBytes(entities, runs) {
  const room = openRoom(bouncingGame(entities, 0));
  const receiver = new Receiver(room, false);
  // There are two ticks to a snapshot.
  const twoTicks = () => {
    runTick(room);
    runTick(room);
  };
  return warmMedian(runs, () => {
    const bytes = allocatedBytes(twoTicks);
    receiver.acknowledge();
    return bytes / 2;
  });
}

export default function measure({ isQuick = false }) {
  const [few, many, runs] = isQuick ? [10, 100, 5] : [1000, 10_000, 1000];
  // The first round is only for the optimiser, which would otherwise be further on for one size than for the other.
  garbageBytes(few, runs);
  const [manyBytes, fewBytes] = [garbageBytes(many, runs), garbageBytes(few, runs)];
  return { bytes: fewBytes, bytesPerEntity: Math.max(0, manyBytes - fewBytes) / (many - few) };
}
