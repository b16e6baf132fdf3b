import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { Meter, type PackedMeter } from '../measure/meter.ts';
import { type Crowd, CrowdLost, type Orders, type Reading, type Refusal, type Ticket } from './swarm.ts';

/** How long a worker may take to start, or to give a reading. */
const ANSWER_SECONDS = 30;
const EXIT_MS = 3000;

/** What a worker can be asked. */
export interface Calls {
  load(what: { gameFile: string; roomOptions: Orders['options']['roomOptions'] }): Promise<void>;
  start(orders: Orders): Promise<void>;
  join(ticket: Ticket): Promise<Refusal | undefined>;
  read(isLast: boolean): Promise<Omit<Reading, 'meter'> & { meter: PackedMeter }>;
}

export interface Answer {
  readonly id: number;
  readonly value?: unknown;
  readonly error?: string;
}

/** A swarm in a process of its own. */
export class Worker implements Crowd {
  private readonly child: ChildProcess;
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private calls = 0;
  private ending: string | undefined = undefined;

  constructor() {
    // Whatever the game logs goes to standard error, since standard output may be a report.
    this.child = fork(new URL('./worker.js', import.meta.url), {
      serialization: 'advanced',
      execArgv: [],
      stdio: ['ignore', 2, 2, 'ipc'],
    });
    this.child.on('message', (answer: Answer) => this.waiting.get(answer.id)?.(answer));
    this.child.on('error', ({ message }) => this.fail(`A worker process failed: ${message}`));
    this.child.on('exit', (code, signal) => this.fail(`A worker process ended early (${signal ?? `code ${code}`}).`));
  }

  /** A call with a deadline. That is counted in steps, so that a stall of this process is not held against the worker. */
  ask<Name extends keyof Calls>(name: Name, argument: Parameters<Calls[Name]>[0]): ReturnType<Calls[Name]> {
    let seconds = 0;
    const timer = setInterval(() => {
      if (++seconds === ANSWER_SECONDS) this.fail(`A worker process has not answered for ${ANSWER_SECONDS} s.`);
    }, 1000);
    return this.call(name, argument).finally(() => clearInterval(timer)) as ReturnType<Calls[Name]>;
  }

  join(ticket: Ticket): Promise<Refusal | undefined> {
    return this.call('join', ticket);
  }

  async read(isLast: boolean): Promise<Reading> {
    const reading = await this.ask('read', isLast);
    return { ...reading, meter: Meter.unpack(reading.meter) };
  }

  async close(): Promise<void> {
    const { child } = this;
    if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
    const timer = setTimeout(() => child.kill('SIGKILL'), EXIT_MS);
    if (child.connected) child.disconnect();
    await once(child, 'exit').finally(() => clearTimeout(timer));
  }

  private call<Name extends keyof Calls>(name: Name, argument: Parameters<Calls[Name]>[0]): ReturnType<Calls[Name]> {
    const id = this.calls++;
    return new Promise<unknown>((resolve, reject) => {
      if (this.ending) return reject(new CrowdLost(this.ending));
      this.waiting.set(id, ({ value, error }) => {
        this.waiting.delete(id);
        if (error === undefined) resolve(value);
        else reject(this.ending ? new CrowdLost(this.ending) : new Error(error));
      });
      this.child.send({ id, name, argument });
    }) as ReturnType<Calls[Name]>;
  }

  private fail(error: string): void {
    this.ending ??= error;
    for (const [id, settle] of this.waiting) settle({ id, error });
  }
}
