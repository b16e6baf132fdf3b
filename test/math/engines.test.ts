import { describe, expect, test } from 'vitest';
import { math } from '../../shared/math/index.ts';
import { Random } from '../../shared/math/random.ts';
import { ENGINES, OTHER_ENGINES, requireEngine, runOn } from '../support/engines.ts';
import { fingerprintOf, SAMPLES } from './fingerprints.ts';
import nativeFingerprints from './native-fingerprints.ts';

// Recordings depend on these results. If one moves, undo the change to the code: do not update the number.
const PINNED = {
  sin: 2818265389,
  cos: 47484431,
  tan: 886398628,
  asin: 3462482554,
  acos: 75773057,
  atan: 4069738283,
  atan2: 1242187221,
  exp: 1653329539,
  log: 2242532287,
  pow: 1940107690,
  hypot: 3072138286,
  clamp: 4225914858,
  lerp: 3996654673,
  angleBetween: 3644077419,
  keys: 2658662267,
  float: 745455887,
  range: 2044289057,
  int: 791293088,
  chance: 1951295365,
  shuffle: 1317389528,
  hashString: 2476304126,
  specialValues: 476971964,
  vectors: 3012232910,
};

describe('results are the same bits everywhere, and for ever', () => {
  test.for(ENGINES)('on %s', async (engine, context) => {
    requireEngine(context, engine);
    expect(await runOn(engine, new URL('./fingerprints.ts', import.meta.url))).toEqual(PINNED);
  });

  test('for values that can be checked by eye', () => {
    expect(math.sin(1)).toBe(0.8414709848078965);
    expect(math.pow(1.1, 2.5)).toBe(1.2690587062858836);
    expect(math.atan2(1, -2)).toBe(2.677945044588987);
    const random = new Random(1, 'loot');
    expect(random.float()).toBe(0.29297967983761963);
    expect(random.int(1, 100)).toBe(69);
    expect(random.shuffle([1, 2, 3, 4, 5])).toEqual([2, 1, 4, 3, 5]);
  });
});

describe('the comparison can fail', () => {
  test('when one result of all those sampled is off in its last bit', () => {
    let calls = 0;
    const nudged = (x: number) => math.sin(x) * (++calls === SAMPLES / 2 ? 1 - Number.EPSILON / 2 : 1);
    expect(fingerprintOf('sin', math.sin)).toBe(PINNED.sin);
    expect(fingerprintOf('sin', nudged)).not.toBe(PINNED.sin);
  });

  test('when given the functions of Math', async (context) => {
    for (const engine of OTHER_ENGINES) requireEngine(context, engine);
    const entry = new URL('./native-fingerprints.ts', import.meta.url);
    const results = new Set([String(nativeFingerprints())]);
    for (const engine of OTHER_ENGINES.toReversed())
      if (results.size === 1) results.add(String(await runOn(engine, entry)));
    expect(results.size).toBe(2);
  });
});
