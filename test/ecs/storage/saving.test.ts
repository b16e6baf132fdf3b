import { Changed, component, defineGame, event, field, local, mut, Parent, query, Removed, system } from 'retick';
import { expect, test } from 'vitest';
import { DecodeError } from '../../../shared/protocol/bits.ts';
import { Authoritative } from '../../../shared/sim/authoritative.ts';
import { Checksum } from '../../../shared/sim/checksum.ts';
import { EMPTY_FRAME } from '../../../shared/sim/frame.ts';
import { saveState } from '../../../shared/sim/save.ts';
import { drain, Frozen, Health, onTicks, Position, start } from '../support.ts';

const log = [];
const Ping = event('Ping', { text: field.string() });
const Bag = component('Bag', { items: field.list(field.float32()) }).onAdd(() => log.push('hook'));
const churn = system('churn', { all: query(mut(Bag)), own: local({ n: field.int() }) }, ({ all, own, world }) => {
  const [oldest, next] = all.entities();
  if (own.n++ % 2 === 1) world.commands.despawn(oldest);
  else all.get(next ?? null)?.[0].items.push(0.1);
  world.commands.spawn(Bag, Parent({ entity: 99 }));
  world.send(Ping({ text: `n${own.n}` }));
});
const read = ({ pings, lost, changed }) => log.push([drain(pings), drain(lost), changed.entities()]);
const params = { pings: Ping, lost: Removed(Bag), changed: query(Changed(Bag)) };
const rules = { name: 'saved', systems: [churn, system('read', params, read, { runIf: onTicks(2, 8) })] };
const game = defineGame(rules);

function run(simulation, ticks) {
  for (let count = 0; count < ticks; count++) simulation.advance(EMPTY_FRAME);
  return simulation;
}
const load = (state, into = game) => new Authoritative(into.blueprint, { seed: 0, state });
const played = () => run(new Authoritative(game.blueprint, { seed: 0 }), 5);

test('a loaded world fires no hook, and goes on as the saved one does: locals, unread events and changes too', () => {
  const original = played();
  const bytes = saveState(original.store);
  log.length = 0;
  const loaded = load(bytes);
  expect([log, saveState(loaded.store)]).toEqual([[], bytes]);
  expect(loaded.world.despawnedAt(1)).toBe(original.world.despawnedAt(1));
  run(original, 4);
  const expected = log.splice(0);
  expect(expected[3].map((part) => part.length)).toEqual([6, 3, 4]);
  run(loaded, 4);
  expect(log).toEqual(expected);
  expect(new Checksum(loaded.store).total()).toBe(new Checksum(original.store).total());
});

test('the state of another build is refused by name', () => {
  const bytes = saveState(played().store);
  const renamed = defineGame({ ...rules, systems: [churn, system('reader', params, read)] });
  expect(() => load(bytes, renamed)).toThrow('has read where the game has reader');
  expect(() => load(bytes, defineGame({ ...rules, components: [Health] }))).toThrow('of another build');
});

test('a state that is cut short is refused, and a damaged one is refused or can be run', () => {
  const bytes = saveState(played().store);
  for (let at = 0; at < bytes.length; at += 3) {
    expect(() => load(bytes.subarray(0, at))).toThrow(DecodeError);
  }
  for (let at = 0; at < bytes.length; at++) {
    const damaged = bytes.with(at, bytes[at] ^ (1 << (at % 8)));
    try {
      run(load(damaged), 3);
    } catch (error) {
      expect(error, `byte ${at}`).toBeInstanceOf(DecodeError);
    }
  }
});

test('the checksum follows every value and entity, and comes back with them', () => {
  const local = start({ setup: (world) => [world.spawn(Health({ hp: 1 }), Position), world.spawn(Health({ hp: 2 }))] });
  const { world } = local;
  const original = local.checksum();
  const sums = [
    () => world.getMut(1, Position).bypassChangeDetection().x++,
    () => world.getMut(1, Position).y++,
    () => [world.getMut(1, Health).hp++, world.getMut(2, Health).hp--],
    () => world.insert(1, Frozen),
    () => world.insert(2, Frozen),
    () => world.spawn(),
    () => world.despawn(2),
  ].map((change) => {
    change();
    const sum = local.checksum();
    local.rewindTo(0);
    expect(local.checksum()).toBe(original);
    return sum;
  });
  expect(new Set([original, ...sums]).size).toBe(8);
});
