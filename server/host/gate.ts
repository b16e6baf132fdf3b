import { BlockList, isIP } from 'node:net';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { show } from '../../shared/schema/spec.ts';
import { normaliseAddress } from '../transport/address.ts';
import type { Upgrade } from '../transport/transport.ts';
import { cite, type SettledLimits } from './limits.ts';
import { Quota } from './quota.ts';

const MINUTE_MS = 60_000;

/** Whom a server believes. */
export interface Policy {
  readonly origins?: ReadonlySet<string>;
  readonly proxies?: BlockList;
}

const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

export function settlePolicy(origins?: readonly string[], trustedProxies?: readonly string[]): Policy {
  for (const [name, list] of Object.entries({ origins, trustedProxies })) {
    if (list !== undefined && !Array.isArray(list))
      throw new TypeError(`${name} must be an array, but is ${show(list)}.`);
  }
  const proxies = trustedProxies && new BlockList();
  for (const range of trustedProxies ?? []) {
    const [, address = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
    const most = isIP(address) === 6 ? 128 : 32;
    if (!isIP(address) || Number(bits) > most)
      throw new TypeError(`The trusted proxy ${show(range)} is not an address or a range like 10.0.0.0/8.`);
    proxies?.addSubnet(address, Number(bits ?? most), familyOf(address));
  }
  return { origins: origins && new Set(origins.map(toOrigin)), proxies };
}

function toOrigin(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.host && !url.host.includes('*') && url.pathname.length <= 1) return `${url.protocol}//${url.host}`;
  throw new TypeError(`${show(text)} is not an origin. Give each one whole, like https://play.example.com.`);
}

/** Decides whether a new socket may stay, before a byte of it is read. */
export class Gate {
  private readonly limits: SettledLimits;
  private readonly policy: Policy;
  private readonly open: Quota;
  private readonly recent: Quota;
  private openCount = 0;
  private minuteEndsMs = -Infinity;

  constructor(limits: SettledLimits, policy: Policy = {}) {
    this.limits = limits;
    this.policy = policy;
    this.open = new Quota(limits, 'maxConnectionsPerAddress', 'connections');
    this.recent = new Quota(limits, 'maxConnectsPerMinute', 'new connections in a minute');
  }

  /** Each proxy appends the address that it saw, so all to the left of the first untrusted one may be forged. */
  addressOf(peerAddress: string, upgrade: Upgrade | undefined): string {
    const hops = upgrade?.forwardedFor?.split(',') ?? [];
    let address = peerAddress;
    while (hops.length > 0 && this.policy.proxies?.check(address, familyOf(address))) {
      // Some proxies add the port.
      const hop = (hops.pop() ?? '').trim().replace(/^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
      if (!isIP(hop)) break;
      address = normaliseAddress(hop);
    }
    return address;
  }

  /** Throws a ConnectionError to refuse. Otherwise `leave` must follow. */
  enter(address: string, origin: string | undefined, nowMs: number): void {
    const { limits, open, recent } = this;
    // Only browsers send an origin, and only they can be made to connect by another site's page.
    if (origin !== undefined && this.policy.origins?.has(origin) === false)
      throw new ConnectionError('refused', "This page's origin is not among the server's origins.");
    if (this.openCount >= limits.maxConnections)
      throw new ConnectionError(
        'server-full',
        `The server has too many connections: ${cite(limits, 'maxConnections')}.`,
      );
    if (nowMs >= this.minuteEndsMs) {
      this.minuteEndsMs = nowMs + MINUTE_MS;
      recent.clear();
    }
    open.check(address);
    recent.check(address);
    open.add(address, 1);
    recent.add(address, 1);
    this.openCount++;
  }

  leave(address: string): void {
    this.open.add(address, -1);
    this.openCount--;
  }
}
