// A keyed id has 53 bits: 1 | predicted by everyone: 1 | source: 12 | input tick: 26 | ordinal: 13.
export const FIRST_KEYED_ID = 0x10_0000_0000_0000;
export const OWNERS = 1 << 12;
export const TICKS = 1 << 26;
export const ORDINALS = 1 << 13;

/** An id for people. The 16 digits of a keyed one are shown as what they hold: `p2@77`, or `p2@77+1` for the next. */
export function showId(id: number): string {
  if (id < FIRST_KEYED_ID) return String(id);
  const key = id - FIRST_KEYED_ID;
  const [group, tick, ordinal] = [
    Math.floor(key / ORDINALS / TICKS),
    Math.floor(key / ORDINALS) % TICKS,
    key % ORDINALS,
  ];
  return `${group < OWNERS ? 'p' : 'e'}${group % OWNERS}@${tick}${ordinal > 0 ? `+${ordinal}` : ''}`;
}
