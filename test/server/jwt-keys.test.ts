// No public key is ever an HS256 secret, and no secret is ever refused as a key.
import { generateKeyPairSync, X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import fc from 'fast-check';
import { SignJWT } from 'jose';
import { jwtAuth } from 'retick/server';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { folderWith, retick } from '../cli/run.ts';
import { makeCertificate } from '../transport/certificate.ts';

const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const ed = generateKeyPairSync('ed25519');
const { n, e, x, y } = { ...rsa.publicKey.export({ format: 'jwk' }), ...ec.publicKey.export({ format: 'jwk' }) };
const raw = (text = '') => Buffer.from(text, 'base64url');
const hex = (text: string) => Buffer.from(text, 'hex');
const sized = (bytes: Buffer) => Buffer.concat([Buffer.of(0, 0, bytes.length >> 8, bytes.length & 255), bytes]);
const ssh = (name: string, ...parts: Buffer[]) => Buffer.concat([Buffer.from(name), ...parts].map(sized));
const sshRsa = ssh('ssh-rsa', raw(e), Buffer.concat([Buffer.of(0), raw(n)]));
const certificate = makeCertificate().cert;

const KEYS: (string | Buffer)[] = [
  ...[rsa, ec, ed].flatMap(({ publicKey, privateKey }) => [
    publicKey.export({ type: 'spki', format: 'pem' }),
    publicKey.export({ type: 'spki', format: 'der' }),
    privateKey.export({ type: 'pkcs8', format: 'der' }),
    JSON.stringify({ keys: [publicKey.export({ format: 'jwk' })] }),
  ]),
  rsa.publicKey.export({ type: 'pkcs1', format: 'der' }),
  certificate,
  new X509Certificate(certificate).raw,
  sshRsa,
  `ssh-rsa ${sshRsa.toString('base64')} ada@laptop`,
  `ssh-ed25519 ${ssh('ssh-ed25519', raw(ed.publicKey.export({ format: 'jwk' }).x)).toString('base64')}`,
  `---- BEGIN SSH2 PUBLIC KEY ----\n${sshRsa.toString('base64')}\n---- END SSH2 PUBLIC KEY ----`,
  `kty: EC\ncrv: P-256\nx: ${x}\ny: ${y}`,
  `{ n: '${n}', e: '${e}' }`,
  `<RSAKeyValue><Modulus>${n}</Modulus><Exponent>${e}</Exponent></RSAKeyValue>`,
  `Public-Key: (2048 bit)\nModulus:\n    ${raw(n).toString('hex').replace(/../g, '$&:')}`,
  Buffer.concat([Buffer.of(4), raw(x), raw(y)]),
  Buffer.concat([hex('a5010203262001215820'), raw(x), hex('225820'), raw(y)]),
  Buffer.concat([hex('99010d0465000000010800'), raw(n), hex('0011010001')]),
  Buffer.concat([hex('0602000000a40000525341310008000001000100'), raw(n)]),
];

const ENCODINGS: ((bytes: Buffer) => string | Buffer)[] = [
  (bytes) => bytes.toString('base64'),
  (bytes) => bytes.toString('base64url'),
  (bytes) => `key = "${bytes.toString('base64').replace(/.{64}/g, '$&\r\n  ')}"\n`,
  (bytes) => JSON.stringify({ x5c: [bytes.toString('base64').replace(/.{76}/g, '$&\n')] }).replaceAll('/', '\\/'),
  (bytes) => encodeURIComponent(bytes.toString('base64')),
  (bytes) => Buffer.from(`\ufeff${bytes.toString('base64')}`, 'utf16le'),
  (bytes) => bytes.toString('hex'),
  (bytes) => bytes.toString('hex').toUpperCase().replace(/../g, '$&:'),
  (bytes) => JSON.stringify([...bytes]),
];

const sign = (alg: string, key) =>
  new SignJWT({ sub: 'ada' }).setExpirationTime('1h').setProtectedHeader({ alg }).sign(key);
const ask = (key: string | Buffer, token: string) =>
  jwtAuth({ key })({ token, room: '', isSpectator: false, isResuming: false, address: '' });

test.each(KEYS.map((key, index) => [index, Buffer.from(key)] as const))(
  'key %i is no secret, bare or inside one or two encodings',
  async (index, bare) => {
    const once = ENCODINGS.map((encode) => Buffer.from(encode(bare)));
    const twice = once.map((bytes, at) => Buffer.from(ENCODINGS[(at + index) % ENCODINGS.length](bytes)));
    for (const key of [bare, ...once, ...twice]) {
      const token = await sign('HS256', key);
      const outcome = await (async () => ask(key, token))().catch(String);
      expect(outcome ?? 'used as a public key', key.toString().slice(0, 80)).toMatch(/as a public key|not as PEM/);
    }
  },
);

test('a PEM key works however it was saved', async () => {
  const pem = ec.publicKey.export({ type: 'spki', format: 'pem' }).toString();
  const token = await sign('ES256', ec.privateKey);
  for (const key of [pem.replaceAll('\n', '\\n'), pem.replaceAll('\n', ' '), Buffer.from(`\ufeff${pem}`, 'utf16le')])
    expect(await ask(key, token)).toBe('ada');
});

test('random secrets of any length and encoding are taken, and so are phrases', () => {
  const random = new Random(1);
  for (let round = 0; round < 3000; round++) {
    const bytes = Buffer.from(Array.from({ length: random.int(32, 260) }, () => random.int(0, 255)));
    jwtAuth({ key: ENCODINGS[round % 10]?.(bytes) ?? bytes });
  }
  const phrase = fc.lorem({ maxCount: 20 }).map((words) => `this is not my public key: ssh-rsa ${words}`);
  for (const key of fc.sample(phrase, { seed: 1, numRuns: 50 })) expect(jwtAuth({ key })).toBeTypeOf('function');
});

test('the command names a key file that it refuses', async () => {
  const file = join(folderWith({ 'id.pub': `ssh-rsa ${sshRsa.toString('base64')}` }), 'id.pub');
  const { code, err } = await retick(['serve', 'arena', '--port', '0', '--jwt-key-file', file]);
  expect([code, err]).toEqual([1, expect.stringContaining('id.pub: The JWT key is a key or certificate')]);
});
