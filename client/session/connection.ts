import { Random } from '../../shared/math/random.ts';
import { DecodeError } from '../../shared/protocol/bits.ts';
import { type CloseReason, ConnectionError, closeReasonOf, Relocated } from '../../shared/protocol/close.ts';
import {
  errorOf,
  FrameKind,
  goodbye,
  type Hello,
  MAX_TOKEN_LENGTH,
  type Redirect,
  readControl,
  type Welcome,
  writeControl,
} from '../../shared/protocol/control.ts';
import { type Delivery, emptyDatagramCounts } from '../../shared/protocol/datagrams/stream.ts';
import { DelayLine, type LinkConditions } from '../../shared/protocol/link.ts';
import { checkText } from '../../shared/schema/options.ts';
import { Transport, type TransportOwner } from '../datagrams/transport.ts';
import type { Environment, Wire } from './environment.ts';
import { isAsSecure, Rotation } from './nodes.ts';

/** How long a server may say nothing, while joining or in play, before the connection counts as broken. */
const SILENCE_MS = 10_000;
/** With failover it is the lease, but no less than this, which is longer than a node keeps a hello waiting for one. */
const LEAST_SILENCE_MS = 2500;
const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 3000;
/** Another node will have the room in moments, and its match will not wait. */
const LAST_FAILOVER_RETRY_MS = 400;
/** How long a first attempt waits for a room that is between nodes, as after a reload of a page that has frozen. */
const RELOCATION_MS = 10_000;
const MAX_REDIRECTS = 8;
/** After these, the seat may still be there. */
export const RETRIED: readonly CloseReason[] = ['connection-lost', 'handshake-timeout', 'unavailable', 'server-full'];

/** A client is `reconnecting` for as long as the server keeps its seat. `closed` is final. */
export type ConnectionState = 'connecting' | 'connected' | 'reconnecting' | 'closed';

export interface Listener {
  readonly token: string | (() => string | Promise<string>);
  readonly hasMessagesUnderWay: boolean;
  hello(token: string, referral: string): Hello;
  welcomed(welcome: Welcome, helloSentMs: number): void;
  receipted(messagesReceived: number): void;
  closing(): void;
  /** Throws a DecodeError for bad bytes. */
  snapshot(bytes: Uint8Array): void;
  afterSnapshot(): void;
  stateChanged(): void;
}

/** A seat's connection: the handshake, and dialling again with backoff for as long as the server keeps the seat. */
export class Connection {
  /** It is `connected` from the first snapshot of each socket. */
  state: ConnectionState = 'connecting';
  /** Why it last broke, or closed. */
  error: ConnectionError | undefined = undefined;
  welcome: Welcome | undefined = undefined;

  /** After a redirect this is the room's own node, which is also where a seat comes back after a crash. */
  url: string;

  private readonly firstUrl: string;
  /** How long the first attempt is repeated. */
  private readonly firstRetryMs: number;
  private readonly environment: Environment;
  private readonly listener: Listener;
  private readonly random: Random;
  private readonly up: DelayLine;
  private readonly down: DelayLine;
  private readonly counts = { ...emptyDatagramCounts(), bytesIn: 0, bytesOut: 0 };
  private readonly transportOwner: TransportOwner;
  private wire: Wire | undefined = undefined;
  /** That of `wire`. All frames pass through it. */
  private transport: Transport | undefined = undefined;
  private cancelTimer: (() => void) | undefined = undefined;
  /** Counts hang-ups, so that a token that comes after one is dropped. */
  private attempt = 0;
  /** If the server has failover. */
  private rotation: Rotation | undefined = undefined;
  private referral = '';
  private redirects = 0;
  private isWelcomed = false;
  private helloSentMs = 0;
  private heardMs = 0;
  /** When it began to try for the connection that it lacks. */
  private brokeMs: number;
  /** It is `closed`, but goes on until the server has its last messages and its goodbye. */
  private isLeaving = false;
  private isSuspended = false;
  private retryMs = FIRST_RETRY_MS;

  constructor(
    url: string,
    environment: Environment,
    link: Required<LinkConditions>,
    listener: Listener,
    firstRetryMs = 0,
  ) {
    this.url = this.firstUrl = url;
    this.firstRetryMs = firstRetryMs;
    this.brokeMs = environment.timers.now();
    this.environment = environment;
    this.listener = listener;
    this.random = new Random(environment.timers.now());
    this.up = new DelayLine(environment.timers, link, this.random);
    this.down = new DelayLine(environment.timers, link, this.random);
    const { random, up, down, counts } = this;
    this.transportOwner = {
      ...{ timers: environment.timers, dialChannel: environment.dialChannel, random, link, up, down, counts },
      sendOnSocket: (bytes) => this.wire?.send(bytes),
      deliver: (frame) => {
        const { wire } = this;
        this.receive(frame);
        wire?.handled?.(frame);
      },
      guard: (receive) => this.guard(receive),
    };
  }

  get stats() {
    const { bytesIn, bytesOut, fallbacks } = this.counts;
    const { stream, canUseDatagrams = false } = this.transport ?? {};
    const transport = stream?.usesDatagrams ? ('datagrams' as const) : ('websocket' as const);
    const lossPercent = stream?.usesDatagrams ? 100 * stream.lossShare : 0;
    return { transport, canUseDatagrams, lossPercent, fallbacks, bytesIn, bytesOut };
  }

  open(): void {
    const { token } = this.listener;
    this.isWelcomed = this.isSuspended = false;
    this.heardMs = this.environment.timers.now();
    this.watchSilence();
    if (typeof token === 'string') this.dial(token);
    else void this.dialWithFresh(token);
  }

  private async dialWithFresh(fetchToken: () => string | Promise<string>): Promise<void> {
    const { attempt } = this;
    try {
      const token = await fetchToken();
      checkText('Its result', token ?? null, MAX_TOKEN_LENGTH);
      if (attempt === this.attempt) this.dial(token);
    } catch (error) {
      const detail = `The token function failed: ${error instanceof Error ? error.message : error}`;
      if (attempt === this.attempt) this.broke(new ConnectionError('unavailable', detail));
    }
  }

  private dial(token: string): void {
    const { timers } = this.environment;
    const transport = new Transport(this.transportOwner, this.url);
    this.transport = transport;
    this.wire = this.environment.dial(this.url, {
      opened: () => {
        this.helloSentMs = timers.now();
        this.send(writeControl(this.listener.hello(token, this.referral)));
      },
      message: (bytes) => this.down.push(() => transport.receiveFromSocket(bytes), true),
      closed: (code, detail) => this.down.push(() => this.broke(this.explainClose(code, detail)), true),
    });
  }

  send(bytes: Uint8Array, delivery: Delivery = 'durable'): void {
    this.transport?.stream.send(bytes, delivery);
  }

  /** Gives up the seat. Messages that are under way still get there first, over a new connection if need be. */
  close(error: ConnectionError): void {
    const wasClosed = this.state === 'closed';
    if (wasClosed && error.reason === 'left') return;
    if (this.state === 'connected') this.startTrying();
    this.isLeaving = error.reason === 'left' && this.listener.hasMessagesUnderWay;
    if (this.isWelcomed || !this.isLeaving) this.sayGoodbye();
    if (!this.isLeaving) this.hangUp();
    if (!wasClosed) this.enter('closed', error);
  }

  /** Ends without a goodbye, so the server keeps the seat for whoever has its token. */
  abandon(error: ConnectionError): void {
    this.hangUp();
    this.enter('closed', error);
  }

  /** For a page that is put to sleep, whose socket would stay open with no one behind it. */
  suspend(hasSeat: boolean): void {
    if (this.state === 'closed' || this.isSuspended) return;
    // A seat whose welcome has yet to come could never be resumed.
    if (hasSeat) this.up.flush();
    else this.sayGoodbye();
    this.hangUp();
    this.isSuspended = true;
    if (this.state === 'connected')
      this.enter('reconnecting', new ConnectionError('connection-lost', 'The page was put to sleep.'));
  }

  /** However long it slept: only the server knows whether it has kept the seat. */
  wake(): void {
    if (!this.isSuspended || (this.state === 'closed' && !this.isLeaving)) return;
    this.startTrying();
    this.open();
  }

  private sayGoodbye(): void {
    this.transport?.stop();
    this.send(goodbye(new ConnectionError('left')));
    this.up.flush();
  }

  private startTrying(): void {
    this.brokeMs = this.environment.timers.now();
    this.retryMs = FIRST_RETRY_MS;
  }

  /** Bad bytes or a refusal close the connection. */
  private guard(receive: () => void): void {
    try {
      receive();
    } catch (error) {
      if (error instanceof ConnectionError) this.close(error);
      else if (error instanceof DecodeError)
        this.close(new ConnectionError('malformed', `From the server: ${error.message}`));
      else throw error;
    }
  }

  private receive(bytes: Uint8Array): void {
    this.heardMs = this.environment.timers.now();
    if (this.isLeaving && bytes[0] === FrameKind.snapshot) return;
    if (bytes[0] !== FrameKind.snapshot || !this.isWelcomed) return this.receiveControl(bytes);
    this.listener.snapshot(bytes);
    if (this.state === 'connecting' || this.state === 'reconnecting') this.enter('connected', undefined);
    this.listener.afterSnapshot();
  }

  private receiveControl(bytes: Uint8Array): void {
    if (bytes[0] !== FrameKind.control) throw new DecodeError('A frame is of no kind that a server may send now.');
    const control = readControl(bytes);
    if (control.type === 'goodbye') return this.broke(errorOf(control));
    if (control.type === 'redirect' && !this.isWelcomed) return this.follow(control);
    if (control.type === 'receipt' && this.isWelcomed) return this.listener.receipted(control.messagesReceived);
    if (control.type === 'answer' && this.isWelcomed) return this.transport?.answered(control);
    if (control.type === 'nodes' && this.isWelcomed) {
      this.rotation = new Rotation(control, this.url, this.firstUrl);
      return;
    }
    if (control.type === 'closing' && this.isWelcomed) {
      this.listener.closing();
      return this.send(writeControl(control));
    }
    if (control.type !== 'welcome' || this.isWelcomed) throw new DecodeError(`A ${control.type} frame is out of turn.`);
    this.listener.welcomed(control, this.helloSentMs);
    this.isWelcomed = true;
    this.welcome = control;
    this.redirects = 0;
    if (this.isLeaving) this.sayGoodbye();
    else if (control.hasDatagrams) this.transport?.start();
  }

  private follow({ room, url }: Redirect): void {
    if (!isAsSecure(url, this.url))
      throw new ConnectionError('refused', `${this.url} sent this client on to ${url}, which is less secure.`);
    if (++this.redirects > MAX_REDIRECTS)
      throw new ConnectionError(
        'redirected',
        `The cluster sent this client on ${MAX_REDIRECTS} times. Check its nodes' public URLs.`,
      );
    this.hangUp();
    this.url = url;
    this.referral = room;
    this.open();
  }

  private explainClose(code: number, detail: string): ConnectionError {
    const reason = closeReasonOf(code);
    // A proxy that restarts closes with an ordinary code, but only a goodbye ends a seat.
    if (reason !== 'connection-lost' && reason !== 'left' && reason !== 'shutdown') return new ConnectionError(reason);
    const what = this.state === 'connecting' ? 'Could not connect to' : 'Lost the connection to';
    return new ConnectionError('connection-lost', `${what} ${this.url}${detail && `: ${detail}`}.`);
  }

  private broke(error: ConnectionError, wasSilent = false): void {
    const { timers } = this.environment;
    const { rotation } = this;
    const wasConnected = this.state === 'connected';
    this.hangUp();
    if (wasConnected) this.startTrying();
    // With failover a seat's grace begins only when another node has the room, and the node that is asked may be stopping.
    const graceMs = (this.welcome?.graceMs ?? 0) + (rotation ? rotation.leaseMs + LEAST_SILENCE_MS : 0);
    const isRetried = RETRIED.includes(error.reason) || (rotation && !this.isWelcomed && error.reason === 'shutdown');
    const firstMs = Math.max(this.firstRetryMs, error instanceof Relocated ? RELOCATION_MS : 0);
    if (timers.now() - this.brokeMs >= (this.state === 'connecting' ? firstMs : graceMs) || !isRetried)
      return this.isLeaving ? undefined : this.enter('closed', error);
    // The node that it was sent on to may be the one that failed.
    if (!this.welcome) [this.url, this.referral, this.redirects] = [this.firstUrl, '', 0];
    if (rotation) [this.url, this.redirects] = [rotation.next(error, wasConnected && !wasSilent), 0];
    // Spread out, so that the clients of a server that restarts do not all come at once.
    const delayMs = wasConnected && error instanceof Relocated ? 0 : this.retryMs * this.random.range(0.5, 1);
    this.cancelTimer = timers.after(delayMs, () => this.open());
    this.retryMs = Math.min(rotation ? LAST_FAILOVER_RETRY_MS : LAST_RETRY_MS, this.retryMs * 2);
    if (wasConnected) this.enter('reconnecting', error);
  }

  /** Silence is counted in short steps, so that a page that was frozen reads what has come before it gives up. */
  private watchSilence(silentMs = 0): void {
    const { heardMs } = this;
    const limitMs = Math.min(SILENCE_MS, Math.max(LEAST_SILENCE_MS, this.rotation?.leaseMs ?? Infinity));
    const stepMs = limitMs / 4;
    this.cancelTimer = this.environment.timers.after(stepMs, () => {
      if (this.heardMs !== heardMs) this.watchSilence();
      else if (silentMs + stepMs < limitMs) this.watchSilence(silentMs + stepMs);
      else
        this.broke(new ConnectionError('connection-lost', `${this.url} said nothing for ${limitMs / 1000} s.`), true);
    });
  }

  private hangUp(): void {
    this.attempt++;
    this.cancelTimer?.();
    this.transport?.close();
    this.transport = undefined;
    this.up.clear();
    this.down.clear();
    this.wire?.close();
    this.wire = undefined;
  }

  private enter(state: ConnectionState, error: ConnectionError | undefined): void {
    this.state = state;
    this.error = error;
    this.listener.stateChanged();
  }
}
