import { expect, test } from 'vitest';
import { NO_BASELINE } from '../../server/replication/clients/baseline.ts';
import { Feed } from '../../server/replication/clients/feed.ts';

/** A room's snapshots by sequence, at uneven ticks. */
const baselines = [NO_BASELINE];
while (baselines.length < 3000) baselines.push(baselines.at(-1).next(Math.floor(baselines.length * 2.5)));

function resumed(first, last, tick) {
  const feed = new Feed(1, undefined);
  for (const baseline of baselines.slice(first, last + 1)) feed.advanceTo(baseline);
  feed.resumeFrom(tick);
  return [feed.baseline.sequence, feed.baseline.tick];
}

test.each([600, 1024, 1025, 1537, 2999])(
  'a client last sent snapshot %i resumes from any of the 512 before',
  (last) => {
    for (const back of [0, 1, 300, 512]) {
      const { tick } = baselines[last - back];
      expect(resumed(1, last, tick)).toEqual([last - back, tick]);
    }
  },
);

test('it starts again from a tick that had no snapshot, is yet to be sent, came before it joined or is forgotten', () => {
  const ticks = [baselines[1500].tick + 1, baselines[1501].tick, baselines[1399].tick, -1];
  for (const tick of ticks) expect(resumed(1400, 1500, tick)).toEqual([0, -1]);
  expect(resumed(1, 2999, baselines[1500].tick)).toEqual([0, -1]);
});
