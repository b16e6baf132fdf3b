// Times `verifyReplay`, which checks every tick and every keyframe of a recording.
import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { verifyReplay } from 'retick/testing';
import { loadGame } from '../../../dist/tools/cli/load-game.js';
import { median, startTimer } from '../measure.js';

export default async function measure({ file, isQuick = false }) {
  const runs = isQuick ? 1 : 5;
  const { game } = await loadGame('arena');
  const bytes = await readFile(file);
  const times = [];
  let verdict;
  while (times.length < 2 * runs) {
    const elapsedMs = startTimer();
    verdict = await verifyReplay(game, bytes);
    times.push(elapsedMs());
    assert.ok(verdict.ok);
  }
  return { ms: median(times.slice(runs)), ticks: verdict.ticks };
}
