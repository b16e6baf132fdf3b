import { expect, test } from 'vitest';
import { GameClient } from '../../client/game-client.ts';
import type { Environment } from '../../client/session/environment.ts';
import { writeControl } from '../../shared/protocol/control.ts';
import { VirtualClock } from '../../tools/testing/virtual-clock.ts';
import { blueprint } from '../server/virtual.ts';

/** Connects in a world where every server sends its clients on to `next`. */
function chase(first: string, next: string) {
  const timers = new VirtualClock();
  const dialled: string[] = [];
  const dial: Environment['dial'] = (url, { opened, message }) => {
    dialled.push(url);
    timers.after(1, opened);
    const redirect = writeControl({ type: 'redirect', room: 'a', url: next });
    return { send: () => timers.after(1, () => client.state === 'closed' || message(redirect)), close() {} };
  };
  const client = new GameClient(blueprint.shared, first, { token: 'sesame' }, { timers, dial });
  client.session.connection.open();
  timers.run(60_000, () => client.state === 'closed');
  return { dialled, reason: client.error?.reason };
}

test('a client gives up on redirects that do not end', () => {
  expect(chase('ws://a/ws', 'wss://b/ws')).toEqual({
    dialled: ['ws://a/ws', ...Array(8).fill('wss://b/ws')],
    reason: 'redirected',
  });
});

test('a client never takes its token from an encrypted connection to a plain one', () => {
  expect(chase('wss://a/ws', 'ws://b/ws')).toEqual({ dialled: ['wss://a/ws'], reason: 'refused' });
});
