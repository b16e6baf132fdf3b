// Runs the sides of a row in processes of their own, one at a time, in short turns. The speed of a shared machine can
// halve from one second to the next, so sides that ran one after the other would not have had the same machine.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readSync, writeSync } from 'node:fs';
import { text } from 'node:stream/consumers';

const TIMEOUT_MS = 600_000;
/** A side writes a byte here when its turn is over, and reads one to begin the next. */
const BATON = 3;

/** In a side: lets the others have a turn, and returns when they have. */
export function passTurn() {
  if (process.env.BENCH_TAKES_TURNS !== String(process.ppid)) return;
  writeSync(BATON, '.');
  readSync(BATON, Buffer.alloc(1));
}

function start(args) {
  const child = spawn(process.execPath, args, {
    env: { ...process.env, BENCH_TAKES_TURNS: String(process.pid) },
    stdio: ['ignore', 'pipe', 'inherit', 'pipe'],
    timeout: TIMEOUT_MS,
  });
  const baton = child.stdio[BATON];
  const output = text(child.stdout);
  const exit = once(child, 'exit');
  return {
    output,
    stop: () => child.kill(),
    beginTurn: () => baton.write('.'),
    /** Whether the side wants another. */
    async endOfTurn() {
      const [code] = await Promise.race([exit, once(baton, 'data')]);
      if (code === 0 || Buffer.isBuffer(code)) return code !== 0;
      throw new Error(`This side failed: ${args.join(' ')}`);
    },
  };
}

/** Takes each side's arguments for Node, and gives what each printed. */
export async function runInTurns(commands) {
  const sides = [];
  const waiting = [];
  try {
    for (const args of commands) {
      const side = start(args);
      sides.push(side);
      if (await side.endOfTurn()) waiting.push(side);
    }
    while (waiting.length > 0) {
      const side = waiting.shift();
      side.beginTurn();
      if (await side.endOfTurn()) waiting.push(side);
    }
    return await Promise.all(sides.map(({ output }) => output));
  } finally {
    for (const side of sides) side.stop();
  }
}
