import { readFileSync } from 'node:fs';
import { component, defineGame, field, message } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { CLOSE_REASONS, closeCodeOf } from '../../shared/protocol/close.ts';
import { fingerprint, PROTOCOL_VERSION } from '../../shared/protocol/control.ts';
import { dial, helloOf } from './fuzz.ts';

const [x, y] = [field.int(), field.fixed(0.01)];
const gameWith = (changes) =>
  defineGame({ name: 'walk', version: '1', components: [component('Position', { x, y })], ...changes });

function goodbyeTo(changes) {
  const match = createMatch(gameWith({}));
  const player = match.join();
  const peer = dial(player);
  peer.send(helloOf(player, changes));
  match.advance(100);
  return peer.goodbye && `${peer.goodbye.reason}: ${peer.goodbye.detail}`;
}

test.each([
  ['reordered fields', { components: [component('Position', { y, x })] }, /Position.*\{x: int.*, y: fixed/],
  [
    'another precision',
    { components: [component('Position', { x, y: field.fixed(0.1) })] },
    /Position.*fixed\(0\.01\)/,
  ],
  ['another audience', { components: [component('Position', { x, y }, { sync: 'owner' })] }, /Position.*\(all\)/],
  ['another version', { version: '2' }, /the version, which on the server is: 1\./],
  ['another tick rate', { tickRate: 30 }, /tickRate, which on the server is: 60\./],
  ['a component too few', { components: [] }, /client's game lacks Position/],
  ['a message too many', { messages: [message('Say')] }, /server's game lacks "Say"/],
])('a client with %s is refused at the handshake, and told the difference', (_, changes, words) => {
  const goodbye = goodbyeTo({ game: fingerprint(gameWith(changes).blueprint.describe()) });
  expect(goodbye).toMatch(/^game-mismatch/);
  expect(goodbye).toMatch(words);
});

test('a client with the same game, defined apart, is let in', () => {
  expect(goodbyeTo({ game: fingerprint(gameWith({}).blueprint.describe()) })).toBeUndefined();
});

test('a client of another protocol is told both versions, whatever else its hello holds', () => {
  expect(goodbyeTo({ protocol: 99, game: 'changed' })).toMatch(
    new RegExp(`^protocol-mismatch: .*protocol 99 and the server ${PROTOCOL_VERSION}`),
  );
});

const page = (name) => readFileSync(new URL(`../../docs/${name}`, import.meta.url), 'utf8');

test('the guide lists every close reason with its code', () => {
  const guide = page('rooms.md');
  const listed = [...guide.matchAll(/^\| `([\w-]+)`[ ↻]+\| (\d{4}) \|/gm)].map(([, reason, code]) => [reason, +code]);
  expect(listed).toEqual(CLOSE_REASONS.map((reason) => [reason, closeCodeOf(reason)]));
});

test('the guide gives the version, and every field of the handshake', () => {
  const guide = page('protocol.md');
  const { session } = createMatch(gameWith({})).join().client;
  const fields = Object.keys({ ...session.hello('', ''), ...session.seated.welcome });
  expect(fields.filter((name) => !guide.includes(`\`${name}\``))).toEqual([]);
  expect(guide).toContain(`The protocol is version ${PROTOCOL_VERSION}.`);
});
