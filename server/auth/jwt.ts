import { createPublicKey, type KeyObject } from 'node:crypto';
import type { JWTVerifyGetKey } from 'jose';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { checkKeys } from '../../shared/schema/options.ts';
import type { Authenticate } from '../host/types.ts';
import { pemOf } from '../user-files.ts';
import { isKeyMaterial } from './key-material.ts';

/** As long as the hash of HS256. A shorter secret can be guessed from any one token. */
const MIN_SECRET_BYTES = 32;
const MIN_RSA_BITS = 2048;
const CLOCK_TOLERANCE_SECONDS = 5;
/** These say that the keys could not be had, and nothing of the token. */
const KEY_FAULTS = ['ERR_JOSE_GENERIC', 'ERR_JWKS_TIMEOUT', 'ERR_JWKS_INVALID'];

/** How tokens are checked. */
interface JwtOptions {
  /** A shared secret of 32 bytes or more, or a public key as PEM. */
  key?: string | Uint8Array;
  /** In place of `key`: where an identity provider publishes its keys. */
  jwksUrl?: string;
  /** The `iss` that tokens must have. The default is any. */
  issuer?: string;
  /** The `aud` that tokens must have. The default is any. */
  audience?: string;
}

/** An `authenticate` for JSON Web Tokens. A token must have `exp`, and `sub`, which becomes the user id. */
export function jwtAuth(options: JwtOptions): Authenticate {
  checkKeys('jwtAuth', options, ['key', 'jwksUrl', 'issuer', 'audience']);
  const { key, jwksUrl, issuer, audience } = options;
  if ((key === undefined) === (jwksUrl === undefined)) throw new TypeError('jwtAuth needs either a key or a jwksUrl.');
  if (jwksUrl !== undefined && !(URL.canParse(jwksUrl) && /^https?:/.test(jwksUrl)))
    throw new TypeError('The jwksUrl must be an https URL.');
  const fixed = key === undefined ? undefined : readKey(key);
  const checks = { issuer, audience, requiredClaims: ['exp', 'sub'], clockTolerance: CLOCK_TOLERANCE_SECONDS };
  let getKey: JWTVerifyGetKey | undefined = fixed && (() => fixed);

  return async ({ token }) => {
    if (token === '') return undefined;
    // Loaded here, so that a server without tokens starts without it.
    const { createRemoteJWKSet, errors, jwtVerify } = await import('jose');
    getKey ??= createRemoteJWKSet(new URL(jwksUrl as string));
    try {
      const { sub } = (await jwtVerify(token, getKey, checks)).payload;
      return typeof sub === 'string' ? sub : undefined;
    } catch (error) {
      if (error instanceof errors.JWTExpired) throw new ConnectionError('unauthorized', 'The token has expired.');
      if (error instanceof errors.JWTClaimValidationFailed)
        throw new ConnectionError('unauthorized', `The token's ${error.claim} claim is missing or wrong.`);
      // jose throws a TypeError for an algorithm that does not suit the key, and so does a failed fetch.
      if (fixed || (error instanceof errors.JOSEError && !KEY_FAULTS.includes(error.code))) return undefined;
      throw error;
    }
  };
}

/** A public key is never used as a shared secret, which would let anyone who has it sign. */
function readKey(key: string | Uint8Array) {
  if (typeof key !== 'string' && !(key instanceof Uint8Array))
    throw new TypeError('The JWT key must be a text or bytes. Give a public key as PEM.');
  const bytes = Buffer.from(key);
  const pem = pemOf(bytes);
  if (pem || bytes.includes('-----BEGIN ')) return readPublicKey(pem);
  if (isKeyMaterial(bytes))
    throw new TypeError(
      'The JWT key is a key or certificate, but not as PEM. Give it with its -----BEGIN PUBLIC KEY----- line.',
    );
  if (bytes.length >= MIN_SECRET_BYTES) return bytes;
  throw new RangeError(`A JWT secret must have at least ${MIN_SECRET_BYTES} bytes, but this has ${bytes.length}.`);
}

/** With a key that suits no algorithm, every token would be refused and nothing would say why. */
function readPublicKey(pem: string): KeyObject {
  let key: KeyObject;
  try {
    key = createPublicKey(pem);
  } catch (cause) {
    throw new TypeError('The JWT key looks like PEM, but is not a public key that can be read.', { cause });
  }
  const { asymmetricKeyType: type = '', asymmetricKeyDetails: details } = key;
  if (['x25519', 'x448', 'dh', 'dsa'].includes(type))
    throw new TypeError(`The JWT key is of the type ${type}, which cannot check a signature of a token.`);
  const bits = details?.modulusLength ?? Infinity;
  if (bits < MIN_RSA_BITS)
    throw new RangeError(`An RSA key must have at least ${MIN_RSA_BITS} bits, but this has ${bits}.`);
  return key;
}
