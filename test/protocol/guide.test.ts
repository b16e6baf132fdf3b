import { readFileSync } from 'node:fs';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { CLOSE_REASONS, closeCodeOf } from '../../shared/protocol/close.ts';
import { PROTOCOL_VERSION } from '../../shared/protocol/control.ts';
import { skirmish } from '../support/skirmish.ts';

const guide = readFileSync(new URL('../../docs/protocol.md', import.meta.url), 'utf8');

test('the guide lists every close reason with its code', () => {
  const listed = [...guide.matchAll(/^\| `([\w-]+)`[ ↻]+\| (\d{4}) \|/gm)].map(([, reason, code]) => [reason, +code]);
  expect(listed).toEqual(CLOSE_REASONS.map((reason) => [reason, closeCodeOf(reason)]));
});

test('the guide gives the version, and every field of the handshake', () => {
  const { session } = createMatch(skirmish()).join().client;
  const fields = Object.keys({ ...session.hello('', ''), ...session.seated.welcome });
  expect(fields.filter((name) => !guide.includes(`\`${name}\``))).toEqual([]);
  expect(guide).toContain(`The protocol is version ${PROTOCOL_VERSION}.`);
});
