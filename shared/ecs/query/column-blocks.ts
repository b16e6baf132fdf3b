import type { SlotList } from '../storage/slots.ts';
import { RUN_LENGTH } from './column-arrays.ts';

/** Which runs of one query's matches are blocks: full, and with slots that follow one another. */
export class Blocks {
  private readonly found: boolean[] = [];
  private version = -1;

  /** By run. It looks at the matches only if their `version` is not the last. */
  among({ items, length }: SlotList, version: number): readonly boolean[] {
    const { found } = this;
    if (version === this.version) return found;
    this.version = version;
    found.length = 0;
    for (let start = 0; start < length; start += RUN_LENGTH) {
      const last = start + RUN_LENGTH - 1;
      let isBlock = last < length && items[last] - items[start] === RUN_LENGTH - 1;
      for (let at = start; isBlock && at < last; at++) isBlock = items[at + 1] === items[at] + 1;
      found.push(isBlock);
    }
    return found;
  }
}
