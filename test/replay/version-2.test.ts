import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { openReplay } from 'retick';
import { expect, test } from 'vitest';
import { lastStateOf } from '../../server/recording/unfinished.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { verifyReplay } from '../../tools/replay/verify.ts';
import ferry from './version-2/game.ts';

const frozen = readFileSync(new URL('version-2/match.retick', import.meta.url));

test('the version 2 recording is the file that was frozen', () => {
  expect(createHash('sha256').update(frozen).digest('hex').slice(0, 16)).toBe('624813efa6e98a5a');
});

test('it verifies and seeks', async () => {
  expect(await verifyReplay(ferry, frozen)).toMatchObject({
    ok: true,
    ticks: 152,
    gameDifferences: [],
    info: { formatVersion: 2, seed: 2027, keyframes: 2, ending: 'cut' },
  });
  const replay = await openReplay(ferry, frozen);
  await replay.seek(152);
  expect([replay.checksum(), replay.divergedAt]).toEqual([3402879403, undefined]);
});

test('its room is recovered, with its seats, and its last result under the same id', async () => {
  const { simulation, seating } = await lastStateOf(ferry.blueprint, await Recording.open(frozen));
  expect(simulation.tick).toBe(152);
  expect(seating.seats.map(({ userId }) => userId)).toEqual(['sailor-1', 'sailor-2', 'sailor-3']);
  expect(Object.fromEntries(seating.notes.messageCounts)).toMatchObject({ 1: 1, 2: 1 });
  expect(seating.notes.unhandled).toMatchObject([{ id: '865070f67872dadf8a25f7370a803413', tick: 133 }]);
});
