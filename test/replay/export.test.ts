import { expect, test } from 'vitest';
import { Playback } from '../../shared/replay/playback.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { exportRows, type Row, type Selection, schemasOf } from '../../tools/replay/export.ts';
import { csv, JSON_LINES } from '../../tools/replay/formats.ts';
import { summarise } from '../../tools/replay/summary.ts';
import game from './games/game.ts';
import { skirmish } from './games/rules.ts';
import { NAMES, recordMatch, script } from './match.ts';

const { bytes } = recordMatch();

async function rowsOf(selection: Partial<Selection>, build = game): Promise<Row[]> {
  const playback = await Playback.start(build.blueprint, await Recording.open(bytes));
  const rows = [];
  for await (const batch of exportRows(playback, { include: [], from: 0, to: 200, every: 1, ...selection }))
    rows.push(...batch);
  return rows;
}

test('a summary counts what the script did', async () => {
  const inputs = Array.from({ length: 200 }, (_, at) => [...script()(at + 1).inputs.values()]).flat();
  expect(await summarise(await Recording.open(bytes))).toMatchObject({
    ticks: 200,
    players: 3,
    mostPlayers: 3,
    leaves: 1,
    messages: 6,
    lateInputs: inputs.filter(({ lateBy }) => lateBy > 0).length,
    bytesPerPlayerMinute: Math.round(bytes.length / ((200 + 145 + 192) / 30 / 60)),
  });
});

test('events come out as plain values', async () => {
  const rows = await rowsOf({ include: ['events'], from: 5, to: 70 });
  expect(rows.map((row) => JSON.parse(JSON_LINES.line(row)))).toEqual([
    { tick: 5, type: 'join', player: 2, userId: 'user-2', name: 'joinOptions', values: { name: NAMES[1] } },
    { tick: 9, type: 'join', player: 3, userId: 'user-3', name: 'joinOptions', values: { name: NAMES[2] } },
    { tick: 40, type: 'message', player: 1, name: 'Say', values: { text: 'hello, "you" \ud83d\ude00 40' } },
    { tick: 70, type: 'message', player: 0, name: 'Heal', values: { points: 5 } },
  ]);
});

test('every input comes out as it went in, from a tick that has a keyframe too', async () => {
  const rows = await rowsOf({ include: ['inputs'], from: 60 });
  const expected = Array.from({ length: 141 }, (_, at) =>
    [...script()(60 + at).inputs].map(([player, input]) => ({ tick: 60 + at, player, ...input })),
  );
  const toInput = ({ tick, player, values, lateBy, viewLag }: Row) => {
    return { tick, player, codes: game.blueprint.toInputCodes(values), lateBy, viewLag };
  };
  expect(rows.map(toInput)).toEqual(expected.flat());
});

test('the state is listed as often as asked, and never from a build that has left the recording', async () => {
  const rows = await rowsOf({ include: ['state'], every: 70 });
  const pulses = rows.filter(({ name }) => name === 'Beacon').map(({ tick, values }) => [tick, values?.pulses]);
  expect(pulses).toEqual([0, 70, 140].map((tick) => [tick, tick]));
  expect(rows[0]).toEqual({ tick: 0, type: 'state', entity: null, name: 'Rules', values: { size: 20 } });
  await expect(rowsOf({ include: ['state'] }, skirmish({ slipAt: 9 }))).rejects.toThrow('at tick 9');
});

test('a CSV has a column for each field, and keeps negative numbers and long ids as they are', () => {
  const { head, line } = csv(schemasOf(game.blueprint, ['inputs', 'events']));
  expect(head).toBe(
    'tick,type,player,userId,entity,name,lateBy,viewLag,Controls.x,Controls.y,Controls.aim,Controls.fire,joinOptions.name,Heal.points,Say.text\r\n',
  );
  const values = { x: -1, y: 0, aim: 0.5, fire: true };
  expect(line({ tick: 3, type: 'input', player: 1, name: 'Controls', values, lateBy: 0, viewLag: 2.5 })).toBe(
    '3,input,1,,,Controls,0,2.5,-1,0,0.5,true,,,\r\n',
  );
  expect(line({ tick: 3, type: 'state', entity: 2 ** 52 + 1 })).toContain(',#4503599627370497,');
});

test.each([
  ['hello, "you"', `"hello, ""you"""`],
  ['=1+1', `"'=1+1"`],
  ['+1', `"'+1"`],
  ['-1', `"'-1"`],
  ['@SUM(A1)', `"'@SUM(A1)"`],
  ['\t=1', `"'\t'=1"`],
  ['\r=1', `"'\ufffd=1"`],
  ['a;=1', `"a;'=1"`],
  ['a\n=1', `"a\n'=1"`],
  ['007', `"'007"`],
  ['TRUE', `"'TRUE"`],
  ['March 1', `"'March 1"`],
  ['a\x1b[2J', `"a\ufffd[2J"`],
])("a player's text %j stays text in a spreadsheet", (text, cell) => {
  const { line } = csv(schemasOf(game.blueprint, ['events']));
  expect(line({ tick: 1, type: 'join', userId: text, name: 'Say', values: { text } })).toBe(
    `1,join,,${cell},,Say,,,,,${cell}\r\n`,
  );
});
