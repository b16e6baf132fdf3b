// How one side of a benchmark takes its figures.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { passTurn } from './turns.js';

const TURNS = 10;

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

export function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * Returns a function that gives the smaller of the time that has passed and the CPU time used. The first leaves out
 * the engine's background threads, and the second whatever else the machine was running.
 */
export function startTimer() {
  const cpuBefore = cpuMs();
  const before = performance.now();
  return () => Math.min(performance.now() - before, cpuMs() - cpuBefore);
}

export function timeMs(work) {
  const elapsedMs = startTimer();
  work();
  return elapsedMs();
}

/** Calls `sample` to warm up, then as often again, and gives the median of what the second lot returned. */
export function warmMedian(count, sample) {
  for (let run = 0; run < count; run++) sample();
  const samples = [];
  for (let turn = 1; turn <= TURNS; turn++) {
    passTurn();
    while (samples.length < (count * turn) / TURNS) samples.push(sample());
  }
  passTurn();
  return median(samples);
}

/** The JavaScript heap and all typed arrays. */
function usedBytes() {
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** What is left after collecting. Buffers are freed in the background, and a second collection waits for that. */
export function liveBytes() {
  collectGarbage();
  collectGarbage();
  return usedBytes();
}

/** What `work` allocates, if no collection runs meanwhile. Take the median of many. */
export function allocatedBytes(work) {
  const first = usedBytes();
  const before = usedBytes();
  work();
  return usedBytes() - before - (before - first);
}

/** Whole numbers below a limit, from a fixed seed, so that both sides get the same work. */
export function seededIntegers(seed = 0x2f6e2b1) {
  let state = seed;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * limit);
  };
}
