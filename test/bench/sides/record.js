// Records a match of the arena's own bots, for the `replay` row.
import { writeFile } from 'node:fs/promises';
import { createMatch } from 'retick/testing';
import { loadGame } from '../../../dist/tools/cli/load-game.js';

export default async function record({ file, isQuick = false }) {
  const [players, seconds] = isQuick ? [2, 1] : [16, 60];
  const { game } = await loadGame('arena');
  const pieces = [];
  const match = createMatch(game, { seed: 1, check: false, record: (bytes) => pieces.push(Buffer.from(bytes)) });
  for (let joined = 0; joined < players; joined++) match.join({ bot: 'game', latencyMs: 60 });
  match.advance(seconds * 1000);
  await match.close();
  await writeFile(file, Buffer.concat(pieces));
  return { ticks: match.world.tick, ms: (1000 * match.world.tick) / game.tickRate };
}
