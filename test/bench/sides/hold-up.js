// How long a room of 20,000 moving entities keeps the thread from the other rooms, when it does something whole.
import assert from 'node:assert/strict';
import { Recorder } from '../../../dist/shared/replay/recorder.js';
import { loadWorld } from '../../../dist/shared/saves/load.js';
import { bouncingGame, Position } from '../bouncing.js';
import { timeMs, warmMedian } from '../measure.js';
import { openRoom, Receiver, runTick } from '../room.js';

export default function measure({ isQuick = false }) {
  const [entities, samples] = isQuick ? [200, 1] : [20_000, 10];
  const game = bouncingGame(entities, 0);
  const room = openRoom(game);
  const { simulation } = room;
  const countIn = (world) => {
    let count = 0;
    world.each(Position, () => count++);
    return count;
  };
  const step = () => timeMs(() => runTick(room)) + timeMs(() => runTick(room));

  // Of the two ticks that bring a snapshot, the one that sends it.
  const joinMs = warmMedian(samples, () => {
    const newcomer = new Receiver(room, true);
    const ms = Math.max(
      timeMs(() => runTick(room)),
      timeMs(() => runTick(room)),
    );
    assert.equal(countIn(newcomer.decode()), entities);
    room.leave(newcomer.seat);
    step();
    return ms;
  });

  let keyframes = 0;
  const recorder = new Recorder({ room: 'bench', simulation, authority: { seed: 1 } }, ({ kind }) => {
    keyframes += Number(kind === 'keyframe');
  });
  const keyframeMs = warmMedian(samples, () => {
    runTick(room);
    recorder.tick({ happenings: [], inputs: new Map() });
    return timeMs(() => recorder.keyframeNow());
  });
  assert.ok(keyframes > 2 * samples);

  let save;
  const saveMs = warmMedian(samples, () => {
    runTick(room);
    return timeMs(() => {
      save = room.save();
    });
  });
  assert.ok(loadWorld(game.blueprint, save).state.length > entities);
  return { joinMs, keyframeMs, saveMs, tickMs: warmMedian(samples, step) / 2 };
}
