import { createHash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import type { Database } from './database.ts';

const SESSION_MS = 7 * 86_400_000;

const hashPassword = (password: string, salt: Buffer) => promisify(scrypt)(password, salt, 32) as Promise<Buffer>;
const hashToken = (token: string) => createHash('sha256').update(token).digest('hex');

/** Gives a token, or nothing for a wrong password. A name that is new gets an account. */
export async function signIn(database: Database, name: string, password: string): Promise<string | undefined> {
  const salt = database.findUser(name)?.salt ?? randomBytes(16);
  const hash = await hashPassword(password, salt);
  // If another took the name meanwhile, this does nothing and the hashes differ.
  database.addUser(name, salt, hash);
  const user = database.findUser(name);
  if (!user || !timingSafeEqual(user.hash, hash)) return undefined;
  const token = randomBytes(32).toString('base64url');
  database.addSession(hashToken(token), user.id, Date.now() + SESSION_MS);
  return token;
}

/** What `authenticate` returns. */
export function identify(database: Database, token: string) {
  const user = database.findSession(hashToken(token));
  return user && { userId: String(user.id), profile: { name: user.name, harvests: user.harvests } };
}
