import { deflateSync, Inflate, inflateSync } from 'fflate';
import { DecodeError } from '../protocol/bits.ts';
import { concat } from './bytes.ts';
import { type DeflatedRecord, MAX_BODY_BYTES, type PlainRecord } from './container.ts';

/** Deflate expands by at most 1,032 times, so the limit is overshot by 17 MB at most. */
const STEP_BYTES = 16 * 1024;
const SCRATCH_BYTES = 64 * 1024;
let scratch: Uint8Array<ArrayBuffer> | undefined;

export const deflate = ({ kind, tick, body }: PlainRecord): DeflatedRecord => ({
  kind,
  tick,
  deflated: deflateSync(body),
});

/** The size comes from the data itself: no length is declared, so none is trusted. */
export function inflate({ deflated }: DeflatedRecord): Uint8Array {
  try {
    return inflateSmall(deflated) ?? inflateInSteps(deflated);
  } catch (error) {
    throw error instanceof DecodeError ? error : new DecodeError('Its data does not inflate.');
  }
}

/** Most records are a kilobyte, and an inflater that may grow allocates 160 of them. */
function inflateSmall(deflated: Uint8Array): Uint8Array | undefined {
  if (deflated.length > STEP_BYTES) return undefined;
  scratch ??= new Uint8Array(SCRATCH_BYTES);
  const body = inflateSync(deflated, { out: scratch });
  return body.length < SCRATCH_BYTES ? body.slice() : undefined;
}

function inflateInSteps(deflated: Uint8Array): Uint8Array {
  const parts: Uint8Array[] = [];
  let length = 0;
  const inflater = new Inflate((part) => {
    parts.push(part);
    length += part.length;
  });
  for (let at = 0; at < deflated.length; at += STEP_BYTES) {
    inflater.push(deflated.subarray(at, at + STEP_BYTES), at + STEP_BYTES >= deflated.length);
    if (length > MAX_BODY_BYTES) throw new DecodeError(`It inflates to over ${MAX_BODY_BYTES} bytes.`);
  }
  return concat(parts);
}
