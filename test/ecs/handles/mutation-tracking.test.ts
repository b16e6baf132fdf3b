import { component, edits, field, mut, query, resource, system } from 'retick';
import { describe, expect, test } from 'vitest';
import { BitWriter } from '../../../shared/protocol/bits.ts';
import { writePatch } from '../../../shared/protocol/values.ts';
import { diff } from '../../../shared/schema/patch.ts';
import { drain, onTicks, start } from '../support.ts';

const Bag = component('Bag', {
  text: field.string(20_000),
  list: field.list(field.int()),
  stock: field.map(field.string(), field.struct({ count: field.int(), tags: field.list(field.string(), 2) })),
});
const small = { text: 'ab', list: [1, 2, 3], stock: new Map([['key', { count: 1, tags: [] }]]) };

/** Lets a system `change` a bag in tick 2, and returns the batches of edits that the next system saw. */
function edited(change, initial = small) {
  const seen = [];
  const systems = [
    system('change', { bags: query(mut(Bag)) }, ({ bags }) => bags.each(change), { runIf: onTicks(2) }),
    system('watch', { bags: edits(Bag) }, ({ bags }) => seen.push(drain(bags))),
  ];
  const game = start({ systems, setup: (world) => world.spawn(Bag(initial)) });
  game.advance();
  const table = game.world.store.table(Bag.layout);
  const stored = () => table.objects.slice(table.objectWidth, 2 * table.objectWidth);
  const [before, entries] = [stored(), table.journal.end];
  game.advance();
  return { game, first: seen[0], batches: seen[1], before, after: stored(), journalled: table.journal.end - entries };
}

test('a new value is one replacement', () => {
  expect(edited(() => {}).first).toEqual([[{ kind: 'replace', path: [], value: small }]]);
});

test.each([
  ['a new string', (bag) => (bag.text = 'x'), [{ kind: 'replace', path: ['text'], value: 'x' }]],
  [
    'appends to a string',
    (bag) => {
      for (const letter of 'cd') bag.text += letter;
    },
    [{ kind: 'append', path: ['text'], value: 'cd' }],
  ],
  ['pushes', (bag) => [bag.list.push(4), bag.list.push(5, 6)], [{ kind: 'append', path: ['list'], value: [4, 5, 6] }]],
  ['an element', (bag) => bag.list.set(1, 9), [{ kind: 'replace', path: ['list', 1], value: 9 }]],
  ['a pop', (bag) => bag.list.pop(), [{ kind: 'splice', path: ['list'], index: 2, removeCount: 1, items: [] }]],
  ['a new list', (bag) => bag.list.replace([7, 8]), [{ kind: 'replace', path: ['list'], value: [7, 8] }]],
  ['a deleted key', (bag) => bag.stock.delete('key'), [{ kind: 'delete', path: ['stock', 'key'] }]],
  [
    'changes deep inside',
    (bag) => [bag.stock.get('key').count++, bag.stock.get('key').tags.push('rusty')],
    [
      { kind: 'replace', path: ['stock', 'key', 'count'], value: 2 },
      { kind: 'append', path: ['stock', 'key', 'tags'], value: ['rusty'] },
    ],
  ],
])('%s: one batch, which a rewind takes back', (_, change, expected) => {
  const { game, batches } = edited(change);
  expect(batches).toEqual([expected]);
  game.rewindTo(1);
  expect(game.world.get(1, Bag).toObject()).toEqual(small);
});

test('pushing and then popping marks a change, but leaves nothing to report or send', () => {
  const { game, batches, before, after } = edited((bag) => [bag.list.push(4), bag.list.pop()]);
  expect(game.world.get(1, Bag).isChanged()).toBe(true);
  expect([batches, diff(Bag.layout.spec, before, after)]).toEqual([[], undefined]);
});

test('an untracked edit marks nothing, and still rolls back', () => {
  const { game, batches } = edited((bag) => bag.bypassChangeDetection().list.push(4));
  const bag = game.world.get(1, Bag);
  expect([batches, bag.isChanged(), bag.list.length]).toEqual([[], false, 4]);
  game.rewindTo(1);
  expect(bag.list.length).toBe(3);
});

describe('in 10,000 items', () => {
  const list = Array.from({ length: 10_000 }, (_, at) => at * 1000);
  const stock = new Map(list.map((n) => [`k${n}`, { count: n, tags: [] }]));
  const big = { text: 'x'.repeat(10_000), list, stock };

  test.each([
    ['a push', (bag) => bag.list.push(7)],
    ['an append to a string', (bag) => (bag.text += 'y')],
    ['an edit of one element', (bag) => bag.list.set(5000, 7)],
    ['an insertion at the front', (bag) => bag.list.splice(0, 0, 7)],
    ['a trim of the front with a push', (bag) => [bag.list.splice(0, 300), bag.list.push(7)]],
    ['an edit under one key', (bag) => (bag.stock.get('k5000').count = 7)],
  ])('%s is a few bytes to send, and history shares the rest', (_, change) => {
    const { before, after, journalled } = edited(change, big);
    const out = new BitWriter();
    writePatch(out, Bag.layout.spec, before, diff(Bag.layout.spec, before, after));
    expect(out.finish().length).toBeLessThanOrEqual(14);
    expect(journalled).toBe(1);
    const chunksOf = (row) => row.flatMap((value) => value.chunks ?? []);
    const old = new Set(chunksOf(before));
    const copied = chunksOf(after).filter((chunk) => !old.has(chunk));
    expect(copied.flat().length).toBeLessThanOrEqual(128);
  });
});

test('a system that runs seldom gets one batch for all that it missed, of a resource too', () => {
  const Chat = resource('Chat', { lines: field.list(field.string()) });
  const seen = [];
  const talk = system('talk', { chat: mut(Chat) }, ({ chat, tick }) => tick < 4 && chat.lines.push(`t${tick}`));
  const read = system('read', { chat: edits(Chat) }, ({ chat }) => seen.push(drain(chat)), { runIf: onTicks(1, 5, 6) });
  start({ systems: [talk, read] }).advance(6);
  expect(seen).toEqual([
    [[{ kind: 'replace', path: [], value: { lines: ['t1'] } }]],
    [[{ kind: 'append', path: ['lines'], value: ['t2', 't3'] }]],
    [],
  ]);
});

test('a list taken from a cursor stays on its entity when the loop moves on', () => {
  const { world } = start({ components: [Bag] });
  for (const n of [1, 2]) world.spawn(Bag({ list: [n] }));
  const lists = [];
  world.each(Bag, (bag) => lists.push(bag.list));
  expect(lists.map((each) => [...each, each.at(-1), each.at(1)].join())).toEqual(['1,1,', '2,2,']);
});

test('a refused edit names the path and changes nothing', () => {
  const { world } = start({ components: [Bag] });
  const entity = world.spawn(Bag(small));
  const bag = world.getMut(entity, Bag);
  const item = bag.stock.get('key');
  expect(() => item.tags.push('a', 'b', 'c')).toThrow('Bag.stock["key"].tags is full at 2 items');
  expect(() => bag.list.push(1, NaN)).toThrow('An item of Bag.list cannot be NaN');
  expect(() => bag.list.set(3, 0)).toThrow('Bag.list has 3 items, so index 3 is out of range');
  expect(() => bag.list.splice(2, 2)).toThrow('out of range');
  expect(() => world.get(entity, Bag).list.push(1)).toThrow('Bag.list is read-only here');
  expect(bag.toObject()).toEqual(small);
  bag.stock.delete('key');
  expect(() => item.count).toThrow('no longer has the key "key"');
});
