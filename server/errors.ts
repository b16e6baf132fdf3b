import { ConnectionError } from '../shared/protocol/close.ts';

/** Such as `ENOENT`; empty if it has none. */
export function errorCode(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Something that the server needs has failed. The client is told `detail`, and only the log gets `cause`. */
export const unavailable = (detail: string, cause: string): ConnectionError =>
  Object.assign(new ConnectionError('unavailable', detail), { cause });
