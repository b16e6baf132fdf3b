// Telling key material from a shared secret. A public key that is taken for a secret lets anyone who has it sign.
//
// Every form of key is one of a few structures inside some layers of encoding. So the layers are peeled, in any order
// and to some depth, and each result is searched for the structures. Each test needs so many bits to agree that
// none of a million random secrets passed for a key.
import { ECDH } from 'node:crypto';

const MAX_DEPTH = 6;
/** No key is shorter. */
const MIN_KEY_BYTES = 32;
const SEQUENCE = 0x30;
const TWO_LENGTH_BYTES = 0x82;
const [INTEGER, OBJECT_ID] = [2, 6];
const CONSTRUCTED = 0x20;
const CURVES_BY_POINT_BYTES: Record<number, string[]> = {
  64: ['prime256v1', 'secp256k1'],
  96: ['secp384r1'],
  132: ['secp521r1'],
};

/** How formats that are not ASN.1 announce a key. They are matched against bytes read as Latin-1. */
const LABELS = [
  // The armour of PEM, SSH and PGP.
  /--- ?BEGIN [A-Z\d ]{3,}/,
  // A JWK's members, in JSON, YAML or source code.
  /"kty"|\bkty\W{0,3}[:=]\W{0,6}(RSA|EC|OKP|AKP|oct)\b/,
  /\b(e|exponent)\W{0,3}[:=]\W{0,4}(AQAB|65537)\b/i,
  // A long number that is called a key, as in XML and in what OpenSSL prints.
  /\b(modulus|pub|public[ _-]?key)\W{0,3}[:=>]\W*[\w+/:-]{32,}|<(\w+:)?\w*KeyValue\b/i,
  // SSH's binary form, and Microsoft's.
  /\0\0\0.(ssh-|ecdsa-|sk-)|^(.{8})?(RSA[12]..\0\0|EC[SK][1-6].\0\0\0)/s,
  // The first members of a COSE key, and the head of an OpenPGP key packet.
  // biome-ignore lint/suspicious/noControlCharactersInRegex: These formats are binary.
  /^[\xa3-\xa6]\x01[\x01-\x03](\x03.{1,3})? (.!X[ 0B]|Y[\x01\x02])|^(\x98.|\x99[\0-\x02].)\x04.{4}(\x01[\x04-\x10]\0|[\x13\x16][\x05-\x09][*+])/s,
];

/** The end of the DER value at `start`, or -1 if it is not well formed throughout. It adds the tags of plain values to `leaves`. */
function endOfDer(bytes: Buffer, start: number, limit: number, leaves: number[], depth = 0): number {
  const [tag, first] = [bytes[start], bytes[start + 1]];
  const lengthBytes = first > 0x80 ? first - 0x80 : 0;
  let at = start + 2 + lengthBytes;
  if (at > limit || lengthBytes > 3 || first === 0x80 || depth > 16) return -1;
  const end = at + (lengthBytes > 0 ? bytes.readUIntBE(start + 2, lengthBytes) : first);
  if (end > limit) return -1;
  if (!(tag & CONSTRUCTED)) {
    leaves.push(tag);
    return end;
  }
  while (at !== -1 && at < end) at = endOfDer(bytes, at, end, leaves, depth + 1);
  return at;
}

/** ASN.1, which holds SPKI, PKCS and certificates of every algorithm: it opens with two integers or an object id. */
function hasDer(bytes: Buffer): boolean {
  for (let start = bytes.indexOf(SEQUENCE); start !== -1; start = bytes.indexOf(SEQUENCE, start + 1)) {
    // Among other bytes, as in a key store, only a long one is beyond chance.
    if (start > 0 && bytes[start + 1] !== TWO_LENGTH_BYTES) continue;
    const leaves: number[] = [];
    const end = endOfDer(bytes, start, bytes.length, leaves);
    const [first, second] = leaves;
    const isKeyLike = (first === INTEGER || first === OBJECT_ID) && second >= INTEGER && second <= OBJECT_ID;
    if (isKeyLike && end - start >= MIN_KEY_BYTES) return true;
  }
  return false;
}

/** Both coordinates of a point, perhaps behind the byte that says so. Random bytes are never on the curve. */
function isCurvePoint(bytes: Buffer): boolean {
  const point = bytes.subarray(bytes.length % 2);
  return (CURVES_BY_POINT_BYTES[point.length] ?? []).some((curve) => {
    try {
      return Boolean(ECDH.convertKey(Buffer.concat([Buffer.of(4), point]), curve));
    } catch {
      return false;
    }
  });
}

/** What the bytes could be an encoding of. */
function* peel(bytes: Buffer): Generator<Buffer> {
  const text = bytes.toString('latin1');
  const unescaped = text
    // UTF-16 and UTF-32.
    .replaceAll('\0', '')
    .replace(/(?:%|\\u00|\\x|&#x)([\da-f]{2});?/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
    .replace(/\\+[nrt]/g, '\n')
    .replace(/\\+(?=["/])/g, '');
  if (unescaped !== text) yield Buffer.from(unescaped, 'latin1');
  // A run may be one word among others, or be broken over lines.
  const runs = (pattern: RegExp, gaps: RegExp) =>
    new Set([text, text.replace(gaps, '')].flatMap((each) => each.match(pattern) ?? []));
  for (const run of runs(/(?:[\da-f]{2}){32,}/gi, /0x|[\s:,]/g)) yield Buffer.from(run, 'hex');
  for (const run of runs(/[\w+/-]{43,}/g, /\s/g)) {
    // Text before it may have run into it, and put its groups of four out of step.
    for (let skip = 0; skip < 4; skip++) yield Buffer.from(run.slice(skip), 'base64');
  }
  for (const run of runs(/(?:\d{1,3},){31,}\d{1,3}/g, /\s/g)) yield Buffer.from(run.split(',').map(Number));
}

export function isKeyMaterial(bytes: Buffer, depth = 0): boolean {
  const text = bytes.toString('latin1');
  if (LABELS.some((label) => label.test(text)) || hasDer(bytes) || isCurvePoint(bytes)) return true;
  if (depth === MAX_DEPTH) return false;
  for (const inner of peel(bytes)) if (isKeyMaterial(inner, depth + 1)) return true;
  return false;
}
