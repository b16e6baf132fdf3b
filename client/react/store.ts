import { Handlers } from '../handlers.ts';
import type { ConnectionState } from '../session/connection.ts';
import type { ConnectedClient } from '../types.ts';

/** What `useConnection` gives. */
export interface ConnectionStatus {
  /** How the provider's connection stands. */
  readonly state: ConnectionState;
  /** Why it is reconnecting or closed: a `ConnectionError`, or whatever `connect` rejected with. */
  readonly error: Error | undefined;
  /** Leaves, and calls the provider's `connect` again. With the prop `client`, it does nothing. */
  reconnect(): void;
}

/** The options that a provider needs passed on to `connect` or `connectLocal`. */
export interface ProvidedOptions {
  /** Aborted when the provider no longer wants this connection. */
  readonly signal: AbortSignal;
  /** Has the provider follow when the server moves the player to another room. */
  onMove(next: Promise<ConnectedClient>): void;
}

/** Makes a provider's client. Pass the options on to `connect`. */
export type Connect = (options: ProvidedOptions) => Promise<ConnectedClient>;

/** A provider's client, outside React. Hooks subscribe to it, and so a frame renders only those whose values it changed. */
export class ClientStore {
  client: ConnectedClient | undefined = undefined;
  status: ConnectionStatus;
  /** Goes up whenever the view may have changed. */
  version = 0;
  /** What server rendering and hydration see. */
  readonly firstStatus: ConnectionStatus;
  private readonly changed = new Handlers<[]>();
  private unfollow: (() => void) | undefined = undefined;
  private restart: (() => void) | undefined = undefined;

  constructor() {
    this.status = this.firstStatus = { state: 'connecting', error: undefined, reconnect: () => this.restart?.() };
  }

  readonly subscribe = (listener: () => void): (() => void) => this.changed.add(listener);

  /** Shows a client, or that one is awaited. */
  follow(client: ConnectedClient | undefined, failure?: Error): void {
    this.unfollow?.();
    this.client = client;
    const stops = [
      client?.onUpdate?.(() => this.notify()),
      client?.onState((state, error) => this.enter(state, error)),
    ];
    this.unfollow = () => {
      for (const stop of stops) stop?.();
    };
    this.enter(client?.state ?? (failure ? 'closed' : 'connecting'), client?.error ?? failure);
  }

  /** Takes a seat, and returns a function that gives it up. */
  open(connect: Connect): () => void {
    let leave = this.takeSeat(connect);
    this.restart = () => {
      leave();
      leave = this.takeSeat(connect);
    };
    return () => {
      this.restart = undefined;
      leave();
    };
  }

  private takeSeat(connect: Connect): () => void {
    const controller = new AbortController();
    const { signal } = controller;
    const awaitSeat = (joining: Promise<ConnectedClient | undefined>) => {
      if (!signal.aborted) this.follow(undefined);
      joining.then(
        // A `connect` that was not given the signal still gives up its seat.
        (client) => (signal.aborted ? client?.leave() : this.follow(client)),
        (cause) => signal.aborted || this.follow(undefined, cause instanceof Error ? cause : new Error(String(cause))),
      );
    };
    // Strict mode mounts, unmounts and mounts again without a pause. The first mount then never dials.
    awaitSeat(Promise.resolve().then(() => (signal.aborted ? undefined : connect({ signal, onMove: awaitSeat }))));
    return () => {
      const { client } = this;
      this.follow(undefined);
      controller.abort();
      client?.leave();
    };
  }

  private enter(state: ConnectionState, error: Error | undefined): void {
    if (state !== this.status.state || error !== this.status.error) this.status = { ...this.status, state, error };
    this.notify();
  }

  private notify(): void {
    this.version++;
    this.changed.call();
  }
}
