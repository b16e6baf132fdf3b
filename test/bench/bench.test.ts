import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { chooseTransport } from '../../server/transport/choose.ts';
import { hasProgram } from '../support/programs.ts';
import { FIGURES, ROWS } from './catalogue.js';

const MAIN = fileURLToPath(new URL('main.js', import.meta.url));
const bench = (...args) => promisify(execFile)(process.execPath, [MAIN, ...args]);

const NEED_NATIVE_SOCKETS = ['host', 'server-colyseus-uws', 'memory-connection'];
const hasNativeSockets = (await chooseTransport('auto')).transport.name.includes('Truffle');

test('every row and figure runs, and passes its own check of the result', async () => {
  const canRun = ({ name }) =>
    name.startsWith('failover') ? hasProgram('redis-server') : hasNativeSockets || !NEED_NATIVE_SOCKETS.includes(name);
  const names = [...ROWS, ...FIGURES].filter(canRun).map(({ name }) => name);
  const { rows, figures } = JSON.parse((await bench('--quick', '--json', ...names)).stdout);

  expect([...rows, ...figures].map(({ name }) => name)).toEqual(names);
  for (const row of rows) {
    expect(Object.keys(row)).toEqual(['name', 'ours', 'other', 'unit', 'ratio', 'target']);
    expect(row.ours, row.name).toBeGreaterThan(0);
    expect(row.ratio, row.name).toBe(row.other / row.ours);
  }
  for (const { name, value } of figures) expect(value, name).toBeTypeOf('number');
});

test('a full run takes a figure in a process of its own, and prints a table', async () => {
  const { stdout } = await bench('bundle');
  expect(stdout).toMatch(/^\| bundle +\| [\d.]+ +\| kB +\| 70 +\|/m);
});

test('a name that is no row is refused, with the names that are', async () => {
  await expect(bench('crowd')).rejects.toMatchObject({ code: 2, stderr: expect.stringContaining('crowd-cpu') });
});
