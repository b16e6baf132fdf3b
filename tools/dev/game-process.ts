import { type ChildProcess, fork } from 'node:child_process';
import { ownModule } from '../../server/static/bundle.ts';
import type { FromGame, Problem, ToGame } from './messages.ts';

/** For `onRoomClose` to finish. */
const STOP_MS = 5000;

type Answer<T> = Extract<FromGame, { type: T | 'failed' }>;

/** The process that runs one build of a game, as the development server sees it. */
export class GameProcess {
  /** Resolves when it has ended, for whatever reason. */
  readonly ended: Promise<Problem>;
  hasEnded = false;
  private readonly child: ChildProcess;

  constructor() {
    // With this process's own flags, both would ask for the same debugger's port.
    const child = fork(ownModule('tools/dev/game/main'), {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    this.child = child;
    this.ended = new Promise((resolve) => {
      const end = (message: string) => {
        this.hasEnded = true;
        resolve({ title: "The game's process ended", message });
      };
      child.on('error', (error) => end(error.message));
      child.on('exit', (code, signal) => end(signal ? `It was stopped by ${signal}.` : `It exited with code ${code}.`));
    });
  }

  onMessage(handler: (message: FromGame) => void): void {
    this.child.on('message', handler);
  }

  /** To one that has ended, nothing is sent. */
  send(message: ToGame): void {
    if (this.child.connected) this.child.send(message, () => {});
  }

  /** Resolves with its answer, or with why there will be none. */
  ask<T extends FromGame['type']>(message: ToGame, type: T): Promise<Answer<T>> {
    return new Promise((resolve) => {
      const hear = (answer: FromGame) =>
        (answer.type === type || answer.type === 'failed') && resolve(answer as Answer<T>);
      this.onMessage(hear);
      // Its last message can be read after its exit is heard of, but not after its channel has closed.
      const gone = this.child.connected ? new Promise((done) => this.child.once('disconnect', done)) : undefined;
      void Promise.all([this.ended, gone]).then(([problem]) => setImmediate(hear, { type: 'failed', problem }));
      this.send(message);
    });
  }

  kill(): Promise<unknown> {
    this.child.kill('SIGKILL');
    return this.ended;
  }

  /** Lets it close its rooms first. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.kill(), STOP_MS);
    if (this.child.connected) this.child.disconnect();
    await this.ended;
    clearTimeout(timer);
  }
}
