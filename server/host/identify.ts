import { inspect } from 'node:util';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { unavailable } from '../errors.ts';
import type { Authenticate } from './types.ts';

const MAX_USER_ID_LENGTH = 256;

/** Asks the user's hook who a client is. It rejects only with a ConnectionError, whose `cause` is for the log. */
export async function identify(authenticate: Authenticate, request: Parameters<Authenticate>[0]): Promise<string> {
  const { token } = request;
  let userId: unknown;
  try {
    userId = await authenticate(request);
  } catch (error) {
    if (error instanceof ConnectionError) throw error;
    // Only its stack, since the errors of HTTP libraries carry whole requests; and even that may quote the token.
    const text = error instanceof Error ? String(error.stack) : inspect(error, { maxStringLength: null });
    throw failure(token ? text.replaceAll(token, '[token]').replaceAll(encodeURIComponent(token), '[token]') : text);
  }
  if (userId === undefined || userId === null || userId === false || userId === '')
    throw new ConnectionError('unauthorized', token ? 'The token was not accepted.' : 'This server needs a token.');
  // An id that is changed by being written as UTF-8 would not match its recording.
  if (typeof userId === 'string' && userId.length <= MAX_USER_ID_LENGTH) return Buffer.from(userId).toString();
  throw failure(
    `authenticate must return a user id of up to ${MAX_USER_ID_LENGTH} characters or undefined, but gave a${typeof userId === 'string' ? ' longer one' : ` value of type ${typeof userId}`}.`,
  );
}

/** Not `unauthorized`: a player whose account service is down for a moment should keep trying for their seat. */
const failure = (cause: string) => unavailable("The server's authentication failed.", cause);
