import { inspect } from 'node:util';
import { toProfile } from '../../shared/game/profile.ts';
import { ConnectionError } from '../../shared/protocol/close.ts';
import type { Stored } from '../../shared/schema/spec.ts';
import type { Fields } from '../../shared/schema/types.ts';
import { errorMessage, unavailable } from '../errors.ts';
import type { HostContext } from './context.ts';
import type { Authenticate } from './types.ts';

const MAX_USER_ID_LENGTH = 256;

/** Who a client is, by the server's own word. */
export interface Identity {
  readonly userId: string;
  readonly profile?: Stored;
}

export const ANONYMOUS: Identity = { userId: '' };

/** Asks the user's hook who a client is. It rejects only with a ConnectionError, whose `cause` is for the log. */
export async function identify(context: HostContext, request: Parameters<Authenticate>[0]): Promise<Identity> {
  if (!context.authenticate) return ANONYMOUS;
  const answer = await ask(context.authenticate, request);
  if (typeof answer !== 'object' || answer === null || !('userId' in answer))
    return { userId: toUserId(answer, request.token) };
  const { userId: given, profile, ...rest } = answer as Record<string, unknown>;
  const [stray] = Object.keys(rest);
  if (stray !== undefined) throw failure(`authenticate may return { userId, profile }, but gave ${stray} too.`);
  const userId = toUserId(given, request.token);
  // The game has a returning player's profile already, and never hears of a spectator.
  if (profile === undefined || request.isResuming || request.isSpectator) return { userId };
  try {
    return { userId, profile: toProfile(context.blueprint, profile) };
  } catch (error) {
    context.tally.failedHooks++;
    context.log.error(
      { userId, detail: errorMessage(error) },
      'authenticate gave a profile that does not fit the game',
    );
    throw new ConnectionError('refused', "The server's profile of this user does not fit the game.");
  }
}

async function ask(authenticate: Authenticate<Fields>, request: Parameters<Authenticate>[0]): Promise<unknown> {
  const { token } = request;
  try {
    return await authenticate(request);
  } catch (error) {
    if (error instanceof ConnectionError) throw error;
    // Only its stack, since the errors of HTTP libraries carry whole requests; and even that may quote the token.
    const text = error instanceof Error ? String(error.stack) : inspect(error, { maxStringLength: null });
    throw failure(token ? text.replaceAll(token, '[token]').replaceAll(encodeURIComponent(token), '[token]') : text);
  }
}

function toUserId(userId: unknown, token: string): string {
  if (userId === undefined || userId === null || userId === false || userId === '')
    throw new ConnectionError('unauthorized', token ? 'The token was not accepted.' : 'This server needs a token.');
  // An id that is changed by being written as UTF-8 would not match its recording.
  if (typeof userId === 'string' && userId.length <= MAX_USER_ID_LENGTH) return Buffer.from(userId).toString();
  throw failure(
    `authenticate must return a user id of up to ${MAX_USER_ID_LENGTH} characters, { userId, profile } or undefined, but gave a${typeof userId === 'string' ? ' longer one' : ` value of type ${typeof userId}`}.`,
  );
}

/** Not `unauthorized`: a player whose account service is down for a moment should keep trying for their seat. */
const failure = (cause: string) => unavailable("The server's authentication failed.", cause);
