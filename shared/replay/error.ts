/** Why a recording cannot be used. */
export type RecordingFault =
  'not-a-recording' | 'newer-version' | 'damaged' | 'signature' | 'other-game' | 'out-of-range';

/** A recording that cannot be opened or played. The message names the cause. */
export class RecordingError extends Error {
  override readonly name = 'RecordingError';
  readonly fault: RecordingFault;

  constructor(fault: RecordingFault, message: string) {
    super(printable(message));
    this.fault = fault;
  }
}

/** Text from a file, made safe to show in a terminal. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd');
