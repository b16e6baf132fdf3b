import { type Difference, explain } from '../../../shared/sim/difference.ts';

/** A client that does not have, draw or get done what it should. This is a fault in Retick, never in a game. */
export class DesyncError extends Error {
  override readonly name = 'DesyncError';
  readonly difference: Difference;

  constructor(sentence: string, difference: Difference) {
    super(`${sentence} ${explain(difference)}`);
    this.difference = difference;
  }
}
