// Damaged frames, and a bare connection to a test match's host that can send them.

import { Random } from '../../shared/math/random.ts';
import { readControl, writeControl } from '../../shared/protocol/control.ts';
import { VirtualLink } from '../../tools/testing/virtual-link.ts';

const TELLING_BYTES = [0, 1, 0x7f, 0x80, 0xff, 0xc1, 0xc6, 0xc9, 0xd4, 0xdb, 0xdd, 0xdf];

/** A frame with a little damage, which takes a decoder further than noise does; or noise after its first byte. */
export function damaged(frame, random) {
  const bytes = [...frame];
  const noise = (count) => Array.from({ length: count }, () => random.int(0, 255));
  const flip = (at) => bytes.splice(at, 1, bytes[at] ^ (1 << random.int(0, 7)));
  for (let left = random.pick([1, 1, 1, 4]); left > 0; left--) {
    const at = random.int(Math.min(1, bytes.length), Math.max(Math.min(1, bytes.length), bytes.length - 1));
    random.pick([
      flip,
      flip,
      flip,
      flip,
      () => bytes.splice(at, 1, random.pick(TELLING_BYTES)),
      () => bytes.splice(at, 0, ...Array(random.int(1, 9)).fill(random.pick([0, 0xff]))),
      () => bytes.splice(at, random.int(1, 4)),
      () => bytes.splice(at, 0, ...bytes.slice(at, at + random.int(1, 20))),
      () => bytes.splice(at, bytes.length, ...noise(random.pick([0, 3, 60]))),
      () => bytes.splice(random.int(0, 1), bytes.length, ...noise(random.int(0, 30))),
    ])(at);
  }
  return Uint8Array.from(bytes);
}

/** A hello for a new seat, as the player's own client would send it. */
export const helloOf = ({ client }, changes = {}) =>
  writeControl({ ...client.session.hello('', ''), resumeToken: '', confirmedTick: -1, ...changes });

/** Another connection over a player's link, with no client behind it. */
export function dial({ link }) {
  const peer = { frames: [], code: undefined, goodbye: undefined };
  const wire = new VirtualLink(link.timers, new Random(0), link.accept).dial({
    opened() {},
    message(bytes) {
      peer.frames.push(bytes);
      const control = bytes[0] === 0 ? readControl(bytes) : undefined;
      if (control?.type === 'goodbye') peer.goodbye = control;
    },
    closed(code) {
      peer.code = code;
    },
  });
  return Object.assign(peer, wire);
}
