// The link over which each guarantee is tried on datagrams.
import { expect } from 'vitest';

/** The jitter is more than the time between two frames, so it reorders them. */
export const LOSSY_LINK = { datagrams: true, lossPercent: 5, jitterMs: 40, duplicatePercent: 20 };

/** Fails unless a server's counts show that datagrams were lost each way, and that it repeated frames. */
export function expectLoss({ lostDatagramsIn, lostDatagramsOut, repeatedFrames }) {
  expect(Math.min(lostDatagramsIn, lostDatagramsOut, repeatedFrames), 'losses and repeats').toBeGreaterThan(0);
}
