// Runs in Node and in browsers.
import { openReplay } from 'retick';
import { BOTH } from './both.ts';
import { playground } from './playground.ts';

/** Takes a recording for each dimension, and gives the checksum after each of its ticks. */
export default async function play(files: number[][]) {
  const results = [];
  for (const [index, kit] of BOTH.entries()) {
    const replay = await openReplay(playground(kit), Uint8Array.from(files[index]));
    const checksums = [replay.checksum()];
    while (await replay.step()) checksums.push(replay.checksum());
    results.push(checksums);
  }
  return results;
}
