// The memory of an arena room that has been playing with its eight bots, and no connection.
import { loadGame } from '../../../dist/tools/cli/load-game.js';
import { liveBytes } from '../measure.js';
import { openRoom, runTick } from '../room.js';

export default async function measure({ isQuick = false }) {
  const [count, ticks] = isQuick ? [2, 10] : [20, 600];
  const { game } = await loadGame('arena');
  const play = () => {
    const room = openRoom(game);
    while (room.tick < ticks) runTick(room);
    return room;
  };
  // Code and its type feedback belong to no one room, so they are made first.
  const rooms = Array.from({ length: count }, play);
  const before = liveBytes();
  while (rooms.length < 2 * count) rooms.push(play());
  return { bytes: (liveBytes() - before) / (rooms.length - count) };
}
