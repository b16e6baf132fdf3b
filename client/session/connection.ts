import { Random } from '../../shared/math/random.ts';
import { DecodeError } from '../../shared/protocol/bits.ts';
import { type CloseReason, ConnectionError, closeReasonOf } from '../../shared/protocol/close.ts';
import {
  FrameKind,
  goodbye,
  type Hello,
  MAX_TOKEN_LENGTH,
  type Redirect,
  readControl,
  type Welcome,
  writeControl,
} from '../../shared/protocol/control.ts';
import { DelayLine, type LinkConditions } from '../../shared/protocol/link.ts';
import { checkText } from '../options.ts';
import type { Environment, Wire } from './environment.ts';

/** How long a server may say nothing, while joining or in play, before the connection counts as broken. */
const SILENCE_MS = 10_000;
const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 3000;
const MAX_REDIRECTS = 8;
/** After these, the seat may still be there. */
const RETRIED: readonly CloseReason[] = ['connection-lost', 'handshake-timeout', 'unavailable', 'server-full'];

/** A client is `reconnecting` for as long as the server keeps its seat. `closed` is final. */
export type ConnectionState = 'connecting' | 'connected' | 'reconnecting' | 'closed';

export interface Listener {
  readonly token: string | (() => string | Promise<string>);
  hello(token: string, referral: string): Hello;
  welcomed(welcome: Welcome, helloSentMs: number): void;
  receipted(messagesReceived: number): void;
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
  bytesIn = 0;
  bytesOut = 0;

  /** After a redirect this is the room's own node, which is also where a seat comes back after a crash. */
  private url: string;
  private readonly environment: Environment;
  private readonly listener: Listener;
  private readonly random: Random;
  private readonly up: DelayLine;
  private readonly down: DelayLine;
  private wire: Wire | undefined = undefined;
  private cancelTimer: (() => void) | undefined = undefined;
  /** Counts hang-ups, so that a token that comes after one is dropped. */
  private attempt = 0;
  private referral = '';
  private redirects = 0;
  private isWelcomed = false;
  private helloSentMs = 0;
  private heardMs = 0;
  private brokeMs = 0;
  private retryMs = FIRST_RETRY_MS;

  constructor(url: string, environment: Environment, link: LinkConditions, listener: Listener) {
    this.url = url;
    this.environment = environment;
    this.listener = listener;
    this.random = new Random(environment.timers.now());
    this.up = new DelayLine(environment.timers, link, this.random);
    this.down = new DelayLine(environment.timers, link, this.random);
  }

  open(): void {
    const { token } = this.listener;
    this.isWelcomed = false;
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
    this.wire = this.environment.dial(this.url, {
      opened: () => {
        this.helloSentMs = timers.now();
        this.send(writeControl(this.listener.hello(token, this.referral)));
      },
      message: (bytes) => this.down.push(() => this.receive(bytes), true),
      closed: (code, detail) => this.down.push(() => this.broke(this.explainClose(code, detail)), true),
    });
  }

  send(bytes: Uint8Array): void {
    this.bytesOut += bytes.length;
    this.up.push(() => this.wire?.send(bytes), true);
  }

  /** Gives up the seat. */
  close(error: ConnectionError): void {
    if (this.state === 'closed') return;
    this.wire?.send(goodbye(new ConnectionError('left')));
    this.hangUp();
    this.enter('closed', error);
  }

  private receive(bytes: Uint8Array): void {
    this.heardMs = this.environment.timers.now();
    this.bytesIn += bytes.length;
    try {
      if (bytes[0] === FrameKind.snapshot && this.isWelcomed) this.listener.snapshot(bytes);
      else return this.receiveControl(bytes);
    } catch (error) {
      if (error instanceof ConnectionError) return this.close(error);
      if (error instanceof DecodeError)
        return this.close(new ConnectionError('malformed', `From the server: ${error.message}`));
      throw error;
    }
    if (this.state === 'connecting' || this.state === 'reconnecting') this.enter('connected', undefined);
    this.listener.afterSnapshot();
  }

  private receiveControl(bytes: Uint8Array): void {
    if (bytes[0] !== FrameKind.control) throw new DecodeError('A frame is of no kind that a server may send now.');
    const control = readControl(bytes);
    if (control.type === 'goodbye') return this.broke(new ConnectionError(control.reason, control.detail));
    if (control.type === 'redirect' && !this.isWelcomed) return this.follow(control);
    if (control.type === 'receipt' && this.isWelcomed) return this.listener.receipted(control.messagesReceived);
    if (control.type !== 'welcome' || this.isWelcomed) throw new DecodeError(`A ${control.type} frame is out of turn.`);
    this.listener.welcomed(control, this.helloSentMs);
    this.isWelcomed = true;
    this.welcome = control;
    this.redirects = 0;
  }

  private follow({ room, url }: Redirect): void {
    // The token goes there too, so never from an encrypted connection to a plain one.
    if (!(this.url.startsWith('wss:') ? /^wss:\/\// : /^wss?:\/\//).test(url))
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

  private broke(error: ConnectionError): void {
    const { timers } = this.environment;
    this.hangUp();
    if (this.state === 'connected') {
      this.brokeMs = timers.now();
      this.retryMs = FIRST_RETRY_MS;
    }
    const isSeatKept = this.state !== 'connecting' && timers.now() - this.brokeMs < (this.welcome?.graceMs ?? 0);
    if (!isSeatKept || !RETRIED.includes(error.reason)) return this.enter('closed', error);
    // Spread out, so that the clients of a server that restarts do not all come at once.
    this.cancelTimer = timers.after(this.retryMs * this.random.range(0.5, 1), () => this.open());
    this.retryMs = Math.min(LAST_RETRY_MS, this.retryMs * 2);
    if (this.state !== 'reconnecting') this.enter('reconnecting', error);
  }

  /** Silence is counted in short steps, so that a page that was frozen reads what has come before it gives up. */
  private watchSilence(silentMs = 0): void {
    const { heardMs } = this;
    const stepMs = SILENCE_MS / 4;
    this.cancelTimer = this.environment.timers.after(stepMs, () => {
      if (this.heardMs !== heardMs) this.watchSilence();
      else if (silentMs + stepMs < SILENCE_MS) this.watchSilence(silentMs + stepMs);
      else this.broke(new ConnectionError('connection-lost', `${this.url} said nothing for ${SILENCE_MS / 1000} s.`));
    });
  }

  private hangUp(): void {
    this.attempt++;
    this.cancelTimer?.();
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
