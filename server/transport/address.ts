import { isIPv6, SocketAddress } from 'node:net';

const MAPPED_IPV4 = /^::ffff:(\d+\.\d+\.\d+\.\d+)$/;

/**
 * Gives each IP address one spelling, so that it can key a limit. uWebSockets.js writes out all eight groups of
 * an IPv6 address, and a dual-stack listener sees its IPv4 peers as IPv6. Other text is returned as it is.
 */
export function normaliseAddress(address: string): string {
  if (!isIPv6(address)) return address;
  const [withoutZone] = address.split('%');
  const shortest = new SocketAddress({ address: withoutZone, family: 'ipv6' }).address;
  return MAPPED_IPV4.exec(shortest)?.[1] ?? shortest;
}
