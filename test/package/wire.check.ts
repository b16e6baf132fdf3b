// Browsers at their own settings, over a real wire that loses packets. Firefox makes no data channel to a loopback address.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { requireProgram } from '../support/programs.ts';

test.for(['node', 'chromium', 'firefox'] as const)('%s plays on datagrams at 5% loss', async (client, context) => {
  for (const program of ['ip', 'vde_switch', 'wirefilter'] as const) requireProgram(context, program);
  if (client !== 'node') requireProgram(context, client);
  context.skip(process.getuid?.() !== 0 && !process.env.CI, 'Only root can make network namespaces.');
  const args = ['test/bench/wire/main.js', '--client', client, '--seconds', '10'];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  const { datagramPercent, snapshotsPerSecond } = JSON.parse(stdout);
  expect([datagramPercent > 0, snapshotsPerSecond > 0]).toEqual([true, true]);
});
