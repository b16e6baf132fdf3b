import type { GameMessage } from '../../shared/protocol/control.ts';

/** Messages that may be under way at once. */
const MAX_UNRECEIPTED = 256;

/** Keeps each message until the server says that it has it, so that a connection that breaks loses none. */
export class Outbox {
  private readonly messages: GameMessage[] = [];
  /** How many messages of this seat's the server is known to have. */
  private received = 0;

  /** Returns false if there is no room. */
  add(message: GameMessage): boolean {
    if (this.messages.length === MAX_UNRECEIPTED) return false;
    this.messages.push(message);
    return true;
  }

  acknowledge(received: number): void {
    this.messages.splice(0, received - this.received);
    this.received = received;
  }

  /** Returns the messages to send again. A recovered room counts afresh, so what it had cannot be told. */
  resume(received: number, isSameRun: boolean): readonly GameMessage[] {
    if (!isSameRun) this.messages.length = 0;
    this.acknowledge(received);
    return this.messages;
  }
}
