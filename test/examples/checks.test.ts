import { soak, synctest } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import arena from '../../examples/arena/game.ts';
import kickoff from '../../examples/kickoff/game.ts';
import puck from '../../examples/puck/game.ts';
import village from '../../examples/village/game/game.ts';

describe.each([arena, kickoff, puck, village])('$name', (game) => {
  // With three players, a bot keeps a seat at the puck table.
  test('comes through a soak', async () => {
    const report = await soak(game, { seed: 1, players: 3, seconds: 6 });
    expect(report.error).toBeUndefined();
    expect(report.ok).toBe(true);
    expect(report.faults).toBeGreaterThan(0);
    expect(report.rollbacks).toBeGreaterThan(0);
  });

  test('passes the sync test with no warnings', async () => {
    expect(await synctest(game, { seed: 1, players: 3, ticks: 300 })).toMatchObject({ ok: true, warnings: [] });
  });
});
