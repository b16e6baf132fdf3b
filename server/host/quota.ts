import { isIPv6 } from 'node:net';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { cite, type SettledLimits } from './limits.ts';

/** One subscriber has a whole /64 of IPv6, so that counts as one address. */
function subscriberOf(address: string): string {
  if (!isIPv6(address)) return address;
  const [head, tail = []] = address.split('::').map((part) => part.split(':').filter(Boolean));
  return [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail].slice(0, 4).join(':');
}

/** How many of something each address has, against a limit. */
export class Quota {
  private readonly limits: SettledLimits;
  private readonly name: keyof SettledLimits;
  private readonly what: string;
  private readonly counts = new Map<string, number>();

  constructor(limits: SettledLimits, name: keyof SettledLimits, what: string) {
    this.limits = limits;
    this.name = name;
    this.what = what;
  }

  /** Throws if the address can have no more. */
  check(address: string): void {
    if ((this.counts.get(subscriberOf(address)) ?? 0) < this.limits[this.name]) return;
    throw new ConnectionError(
      'server-full',
      `This address has too many ${this.what}: ${cite(this.limits, this.name)}.`,
    );
  }

  add(address: string, amount: 1 | -1): void {
    const key = subscriberOf(address);
    const count = (this.counts.get(key) ?? 0) + amount;
    if (count > 0) this.counts.set(key, count);
    else this.counts.delete(key);
  }

  clear(): void {
    this.counts.clear();
  }
}
