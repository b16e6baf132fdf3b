import { component, defineGame, effect, field, Owner, Parent, system } from 'retick';
import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { Controls, departures, Health, idsIn, Position, Purse, start } from './support.ts';

const Cloak = component('Cloak', {}, { sync: 'server' });
const Trap = component('Trap', { damage: field.int() }, { sync: 'server' });
const Clink = effect('Clink');
const grid = { position: Position, radius: 10 };
const hide = (entity, _, world) => world.has(entity, Cloak);

describe('a carried item', () => {
  /** A carrier has a bag, which holds a gem. Neither has a position. */
  function carrying(interest) {
    const it = start({ interest, components: [Cloak], effects: [Clink] });
    const { client } = it.match.join();
    const [[carrier, bag, gem]] = it.run((_, commands) => {
      const carrier = commands.spawn(Position({ x: 50 }));
      const bag = commands.spawn(Parent({ entity: carrier }));
      return [carrier, bag, commands.spawn(Parent({ entity: bag }))];
    });
    let clinks = 0;
    client.onEffect(Clink, () => clinks++);
    /** Which of the three the player has after an insert. The gem must be heard exactly when it is seen. */
    const after = (entity, ...values) => {
      clinks = 0;
      it.run(
        (_, commands) => commands.insert(entity, ...values),
        (world) => world.emit(Clink(), gem),
      );
      it.match.advance(500);
      expect(clinks).toBe(Number(client.confirmed.exists(gem)));
      return [carrier, bag, gem].filter((each) => client.confirmed.exists(each));
    };
    return { carrier, bag, gem, after, world: it.match.world };
  }

  test('with no position comes and goes with its carrier', () => {
    const { carrier, bag, gem, after } = carrying({ grid });
    expect(after(carrier, Position({ x: 50 }))).toEqual([]);
    expect(after(carrier, Position({ x: 5 }))).toEqual([carrier, bag, gem]);
    expect(after(bag, Position({ x: 50 }))).toEqual([carrier]);
    expect(after(gem, Parent({ entity: null }))).toEqual([carrier, gem]);
  });

  test('is seen through a parent that is owned or revealed', () => {
    const reveal = (_, world) => world.query(Health).entities();
    const { carrier, bag, gem, after } = carrying({ grid, reveal });
    expect(after(bag, Owner({ player: 1 }))).toEqual([bag, gem]);
    expect(after(carrier, Health)).toEqual([carrier, bag, gem]);
  });

  test.each([{ grid, hide }, { hide }])(
    'is hidden with its carrier, even when near, unless it is owned: %#',
    (interest) => {
      const { carrier, bag, gem, after } = carrying(interest);
      expect(after(gem, Position)).toContain(gem);
      expect(after(carrier, Cloak)).toEqual([]);
      expect(after(bag, Owner({ player: 1 }))).toEqual([bag, gem]);
    },
  );

  test('in a loop of parents is near no one', () => {
    const { carrier, bag, gem, after, world } = carrying({ grid, hide });
    // As in a room that was recovered from a version 1 recording.
    world.store.rules = 1;
    after(bag, Parent({ entity: gem }));
    expect(after(carrier, Position)).toEqual([carrier]);
  });
});

describe.each([undefined, { grid }])('an entity with nothing public: %#', (interest) => {
  test('is not sent until it has something', () => {
    const { match, run, avatarOf } = start({ interest, components: [Trap] });
    const player = match.join();
    const { confirmed } = player.client;
    const gone = departures(player);
    const [[trap, dud]] = run((_, commands) => [commands.spawn(Trap, Purse), commands.spawn()]);
    run((world) => world.getMut(trap, Purse).gold++);
    expect(idsIn(confirmed)).toEqual([avatarOf(player)]);

    run(
      (_, commands) => commands.despawn(dud),
      (_, commands) => commands.insert(trap, Owner({ player: 1 })),
    );
    expect(confirmed.inspect(trap)).toEqual({ Owner: { player: 1 }, Purse: { gold: 1 } });
    run((_, commands) => commands.remove(trap, Owner));
    match.advance(500);
    expect([confirmed.inspect(trap), gone]).toEqual([{}, []]);
  });

  test('is sent if clients predicted its spawn', () => {
    const lay = system('lay', {}, ({ commands, tick }) => void (tick === 100 && commands.spawn(Trap)));
    const { match } = start({ interest, predict: 'all', components: [Trap], systems: [lay] });
    const { client } = match.join({ latencyMs: 100 });
    match.advance(2500);
    expect([idsIn(client.confirmed).length, client.stats.mispredictions]).toEqual([2, 0]);
  });
});

test("extend adds to a game's interest rules, and drops none", () => {
  const only = (id) => ({ hide: (entity) => entity === id, reveal: () => [id + 3] });
  const game = defineGame({
    name: 'layers',
    input: Controls,
    interest: { grid, ...only(1) },
    setup: (world) => [0, 0, 0, 50, 50, 50].map((x) => world.spawn(Position({ x }))),
    onJoin: (player) => player.spawn(Position),
  });
  const match = createMatch(game.extend({ interest: only(2) }).extend({ interest: { budgetBytes: 1000 } }));
  const { client } = match.join();
  match.advance(200);
  expect(idsIn(client.confirmed)).toEqual([3, 4, 5, 7]);
});

test.each([() => true, (_, world) => world.query(Position)])('reveal must give entities: %#', (reveal) => {
  const { match } = start({ interest: { grid, reveal } });
  expect(() => match.join() && match.advance(500)).toThrow('interest.reveal must give entities');
});

test('a grid can lie on the ground of a 3D game', () => {
  const Ground = component('Ground', { x: field.int(), z: field.int() });
  const { match } = start({
    interest: { grid: { position: Ground, radius: 10 } },
    setup: (world) => [9, -11].map((z) => world.spawn(Ground({ z }))),
    onJoin: (player) => player.spawn(Ground),
  });
  const { confirmed } = match.join().client;
  match.advance(500);
  expect(idsIn(confirmed)).toEqual([1, 3]);
});
