// What the Redis scripts do, in memory and on any clock. store.test.ts holds the two to the same behaviour.

import { type FailoverSettings, MAX_STRIKES } from '../../server/cluster/failover/settings.ts';
import type { JournalStore } from '../../server/cluster/failover/store.ts';

export class MemoryStore {
  journals = new Map();
  private taken = new Map<string, string>();
  private standings = new Map();
  private readonly now: () => number;

  constructor(now: () => number) {
    this.now = now;
  }

  wipe(): void {
    for (const each of [this.journals, this.taken, this.standings]) each.clear();
  }

  /** As the directory's CLAIM has it: a URL, 'between' or nothing. */
  ownerOf(room: string): string | undefined {
    const journal = this.journals.get(room);
    if (!journal || this.now() >= journal.heldUntil) return undefined;
    return this.now() < journal.trustedUntil ? journal.url : 'between';
  }

  viewOf(
    url: string,
    instance: string,
    { rules, leaseMs, renewMs, heartbeatMs, holdMs }: FailoverSettings,
  ): JournalStore {
    const { journals, taken, standings, now } = this;
    const keyOf = ({ match, epoch }, owner = instance) => `${owner} ${match} ${epoch}`;
    const isMine = (journal, ownership) => journal && keyOf(journal, journal.instance) === keyOf(ownership);
    const renew = (journal, trustMs = 3 * renewMs) =>
      Object.assign(journal, {
        trustedUntil: now() + trustMs,
        leasedUntil: now() + leaseMs,
        heldUntil: now() + leaseMs + holdMs,
      });
    return {
      async append(ownership, { head, records, sequence, keep, offeredTo, isProven }) {
        let journal = journals.get(ownership.room);
        const wasMine = isMine(journal, ownership);
        if (!wasMine) {
          if (journal?.match === ownership.match && journal.epoch >= ownership.epoch) return { takenBy: journal.url };
          if (taken.has(keyOf(ownership))) return { takenBy: taken.get(keyOf(ownership)) };
          if (journal && journal.match !== ownership.match && now() < journal.heldUntil) return 'name-in-use';
        }
        if (head) {
          if (journal && !wasMine) taken.set(keyOf(journal, journal.instance), url);
          journal = {
            ...ownership,
            ...head,
            url,
            instance,
            rules,
            records: [],
            strikes: wasMine ? journal.strikes : 0,
          };
          journals.set(ownership.room, journal);
        } else if (!wasMine || journal.sequence + records.length !== sequence) return 'out-of-step';
        Object.assign(renew(journal), { sequence, offeredTo, records: [...journal.records, ...records].slice(-keep) });
        if (isProven) journal.strikes = 0;
        return 'stored';
      },
      async remove(ownership) {
        if (isMine(journals.get(ownership.room), ownership)) journals.delete(ownership.room);
        taken.delete(keyOf(ownership));
      },
      async heartbeat(standing) {
        standings.set(url, { ...standing, url, rules, untilMs: now() + 5 * heartbeatMs });
        return {
          peers: [...standings.values()]
            .filter((each) => each.url !== url && each.untilMs >= now())
            .map(({ url, takesRooms, load, rules: theirs }) => ({
              url,
              takesRooms,
              load,
              hasSameRules: theirs === rules,
            })),
          lapsed: [...journals.values()]
            .filter((each) => each.rules === rules && each.leasedUntil <= now())
            .map(({ room, match, url, instance, leasedUntil }) => ({
              room,
              match,
              url,
              instance,
              lapsedMs: now() - leasedUntil,
            })),
        };
      },
      async read(room) {
        if (journals.get(room)?.rules !== rules) return undefined;
        const { match, epoch, sequence, keys, header, records } = journals.get(room);
        return { room, match, epoch, sequence, keys, header, records };
      },
      async take({ room, match, epoch, sequence }) {
        const journal = journals.get(room);
        if (journal?.match !== match || journal.epoch !== epoch || journal.sequence !== sequence) return 'refused';
        const isOffered = journal.offeredTo === url;
        if (!isOffered && now() < journal.leasedUntil) return 'refused';
        taken.set(keyOf(journal, journal.instance), url);
        if (!isOffered && ++journal.strikes > MAX_STRIKES) return journals.delete(room) && 'dropped';
        Object.assign(renew(journal), { url, instance, epoch: epoch + 1, offeredTo: '' });
        return 'taken';
      },
      async renewFor(lapsed) {
        const journal = journals.get(lapsed.room);
        if (journal?.instance === lapsed.instance && journal.match === lapsed.match) renew(journal, leaseMs);
      },
    };
  }
}
