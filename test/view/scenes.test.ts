// Guarantees 8 and 9: a test match's judge holds every frame and every press of these games.
import { expect, test } from 'vitest';
import { expectLoss } from '../support/lossy.ts';
import { seeds } from '../support/seeds.ts';
import { isLossyScene, playScene, Watch } from './random-scene.ts';

test.each(seeds(18))('every frame is a true picture, and every press counts: seed %i', (seed) => {
  let watches = 0;
  const { match, players } = playScene(seed, ({ client }) => {
    let predictor = null;
    const ticks = new Map();
    client.onUpdate(() => {
      if (predictor !== client.predictor) ticks.clear();
      predictor = client.predictor;
      // Apart from the judge's model: what a drawn watch says of its own tick never goes back.
      client.view.each(Watch, ({ tick }, entity) => {
        if (tick < ticks.get(entity)) throw new Error(`A watch went from tick ${ticks.get(entity)} to ${tick}.`);
        ticks.set(entity, tick);
        watches++;
      });
    });
  });
  // Faults can keep a scene on the WebSocket for most of its time.
  if (isLossyScene(seed)) expect(match.stats.channels).toBeGreaterThan(0);
  if (match.stats.datagramsOut > 200) expectLoss(match.stats);
  expect(watches).toBeGreaterThan(100);
  match.until(() => players.every(({ client }) => client.state === 'connected'));
});
