// A small project under a running development server, edited as its author would.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';

export const GAME = `import { component, defineGame, field, mut, query, system } from 'retick';
import { STEP } from './step.ts';
export const Count = component('Count', { n: field.int(), step: field.int(), name: field.string() });
const count = system('count', { all: query(mut(Count)) }, ({ all }) => {
  all.each((each) => {
    each.n++;
    each.step = STEP;
  });
});
export default defineGame({
  name: 'count',
  joinOptions: { name: field.string() },
  systems: [count],
  onJoin: (player) => player.spawn(Count({ name: player.options.name })),
});
`;

/** `own()` is the page's seat, and its count as the server has it. */
export const PAGE = `import { connect } from 'retick/client';
import game, { Count } from '../game.ts';
const client = await connect(game, 'ws', { joinOptions: { name: location.hash.slice(1) } });
setInterval(() => client.update(), 50);
const { confirmed, room, player } = client;
window.own = () => ({ room, player, state: client.state, ...confirmed.get(confirmed.ownedBy(player)[0], Count)?.toObject() });
document.title = 'first';
`;

/** Saves as many editors do, by replacing the file. */
export function editor(folder: string) {
  return (name: string, old: string, replacement: string) => {
    const file = join(folder, name);
    const text = readFileSync(file, 'utf8');
    expect(text).toContain(old);
    writeFileSync(`${file}~`, text.replace(old, replacement));
    renameSync(`${file}~`, file);
  };
}

/** Runs a server until the test ends. `says` waits for it to print something that it has not been seen to print yet. */
export async function runServer(cwd: string, [command, ...args]: string[], env = process.env) {
  const child = spawn(command, args, { cwd, env: { ...env, PORT: '0', NO_COLOR: '1' }, detached: true });
  const ended = once(child, 'close');
  onTestFinished(async () => {
    try {
      process.kill(-child.pid, 'SIGTERM');
    } catch {
      // The test has stopped it.
    }
    await ended;
  });
  let unread = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (unread += chunk));
  const says = async (pattern: RegExp, timeout = 60_000) => {
    await expect.poll(() => unread, { timeout, interval: 10 }).toMatch(pattern);
    const found = pattern.exec(unread);
    unread = unread.slice(found.index + found[0].length);
    return found[0];
  };
  return { child, ended, says, address: await says(/http:\/\/(127\.0\.0\.1|localhost):\d+(?=\D)/, 300_000) };
}

/** Waits until a page's own seat and count fit. */
export async function owns(page, values: object) {
  const read = () => page.evaluate(() => window.own?.()).catch(() => undefined);
  await expect.poll(read, { timeout: 60_000, interval: 30 }).toMatchObject({ state: 'connected', ...values });
  return read();
}

/** Waits until a page shows a problem or a note. */
export const shows = (page, pattern: RegExp) =>
  expect
    .poll(() => page.locator('retick-dev section').allInnerTexts().then(String, String), {
      timeout: 60_000,
      interval: 30,
    })
    .toMatch(pattern);
