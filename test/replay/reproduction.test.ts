import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { openReplay } from 'retick';
import { describe, expect, test } from 'vitest';
import { verifyReplay } from '../../tools/replay/verify.ts';
import { ENGINES, requireEngine, runOn } from '../support/engines.ts';
import { KEY, recordMatch, script } from './match.ts';
import frozenChecksums from './version-1/checksums.json';
import garden from './version-1/game.ts';

const frozen = readFileSync(new URL('version-1/match.retick', import.meta.url));
const FROZEN_KEY = 'the key of the version 1 recording';

describe('the version 1 recording', () => {
  test('is the file that was frozen', () => {
    expect(createHash('sha256').update(frozen).digest('hex').slice(0, 16)).toBe('94faa35de745b7b2');
  });

  test('opens, verifies at every tick and keyframe, and throws where its room did', async () => {
    expect(await verifyReplay(garden, frozen, { key: FROZEN_KEY })).toMatchObject({
      ok: true,
      ticks: 125,
      gameDifferences: [],
      info: { formatVersion: 1, room: 'allotment', seed: 2026, keyframes: 4, signature: 'valid', ending: 'failed' },
      thrown: { tick: 126, system: 'write' },
    });
  });

  test('plays on from each of its keyframes', async () => {
    const replay = await openReplay(garden, frozen);
    for (const tick of [125, 119, 79]) {
      await replay.seek(tick);
      expect([replay.checksum(), replay.divergedAt]).toEqual([frozenChecksums[tick], undefined]);
    }
    expect(replay.players.map(({ userId }) => userId)).toEqual(['gardener-1', 'gardener-2', 'gardener-3']);
  });
});

describe('guarantee 6: a recording replays to the same checksum at every tick', () => {
  const matches = [
    { game: 'garden', key: FROZEN_KEY, bytes: frozen, checksums: frozenChecksums },
    ...[1, 2].map((seed) => ({ game: 'skirmish', key: KEY, ...recordMatch({ frames: script(seed), key: KEY }) })),
  ];

  test.for(ENGINES)('on %s', async (engine, context) => {
    requireEngine(context, engine);
    const files = matches.map(({ game, key, bytes }) => ({ game, key, bytes: [...bytes] }));
    expect(await runOn(engine, new URL('play-anywhere.ts', import.meta.url), files)).toEqual(
      matches.map(({ checksums }) => ({ checksums, afterSeek: checksums[85], ok: true })),
    );
  });
});
