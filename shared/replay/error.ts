/** Why a recording cannot be used. */
type RecordingReason = 'not-a-recording' | 'newer-version' | 'damaged' | 'signature' | 'other-game' | 'out-of-range';

/** A recording that cannot be opened or played. The message names the cause. */
export class RecordingError extends Error {
  /** The name of the class, for logs. */
  override readonly name = 'RecordingError';
  /** What is wrong with the file, as a word that code can test for. */
  readonly reason: RecordingReason;

  constructor(reason: RecordingReason, message: string) {
    super(printable(message));
    this.reason = reason;
  }
}

/** Text from a file, made safe to show in a terminal. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd');
