import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { MAX_ADDRESSES } from '../../../shared/protocol/datagrams/channel.ts';
import { checkFlags, checkInteger, checkKeys } from '../../../shared/schema/options.ts';
import { show } from '../../../shared/schema/spec.ts';

/** Where a server takes datagrams, and where clients are told to send them. */
export interface DatagramOptions {
  /** The UDP port. The default is the number of the server's TCP port; 0 takes any free one. */
  port?: number;
  /** The address to listen on. The default is the server's. */
  host?: string;
  /** The IP address or host name at which clients reach that port, if NAT is in between. A name is looked up at the start. */
  publicAddress?: string;
  /** The port that NAT forwards to `port`, if it has another number. */
  publicPort?: number;
  /** With true, a busy port or a missing package is a warning, and the server runs without datagrams. */
  isOptional?: boolean;
}

/** Returns undefined if datagrams are off. */
export function settleDatagrams(given: boolean | DatagramOptions | undefined): DatagramOptions | undefined {
  if (given === undefined || typeof given === 'boolean') return given ? {} : undefined;
  checkKeys('datagrams', given, ['port', 'host', 'publicAddress', 'publicPort', 'isOptional']);
  checkFlags('datagrams', given, ['isOptional']);
  if (given.port !== undefined) checkInteger('datagrams.port', given.port, 0, 65_535);
  if (given.publicPort !== undefined) checkInteger('datagrams.publicPort', given.publicPort, 1, 65_535);
  for (const key of ['host', 'publicAddress'] as const) {
    const value = given[key];
    if (value === undefined || (typeof value === 'string' && /^([\w.-]+|[\da-f:.]+)$/i.test(value) && isHost(value)))
      continue;
    throw new TypeError(`datagrams.${key} must be a host name or an IP address, with no port, but is ${show(value)}.`);
  }
  if (given.publicAddress !== undefined && isWildcard(given.publicAddress))
    throw new TypeError(`datagrams.publicAddress cannot be ${given.publicAddress}, which no client can send to.`);
  return given;
}

const isHost = (text: string) => !text.includes(':') || isIP(text) === 6;

export const isWildcard = (address: string): boolean => address === '0.0.0.0' || address === '::';

const PRIVATE = new BlockList();
for (const range of ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '100.64.0.0/10', '169.254.0.0/16', 'fc00::/6']) {
  const [address, bits] = range.split('/');
  PRIVATE.addSubnet(address, Number(bits), isIP(address) === 6 ? 'ipv6' : 'ipv4');
}

/** What clients are told to send to. `ip` is the address that the port is bound to. */
export async function publicAddresses(ip: string, publicAddress: string | undefined): Promise<string[]> {
  if (publicAddress !== undefined) {
    const found = await lookup(publicAddress, { all: true }).catch((cause) => {
      throw new Error(`The public address for datagrams, ${publicAddress}, is not a known host name.`, { cause });
    });
    return [...new Set(found.map(({ address }) => address))].slice(0, MAX_ADDRESSES);
  }
  if (!isWildcard(ip)) return [ip];
  // The host that a client dialled is most often right. Private addresses would mean other machines to most clients.
  const own = Object.values(networkInterfaces())
    .flatMap((each) => each ?? [])
    .filter(({ internal, family }) => !internal && (ip === '::' || family === 'IPv4'))
    .filter(({ address, family }) => !PRIVATE.check(address, family === 'IPv4' ? 'ipv4' : 'ipv6'));
  return ['', ...own.map(({ address }) => address)].slice(0, MAX_ADDRESSES);
}
