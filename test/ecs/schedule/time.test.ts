import { component, Disabled, defineGame, delayed, field, mut, query, simulate, system } from 'retick';
import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { Frozen, Health, start } from '../support.ts';

describe('a paused timer', () => {
  const Fuse = component('Fuse', { timer: field.timer() });

  /** The ticks in which a system after the one that follows `script` is told that it has finished. */
  function finishes(script, startTick = 0) {
    const ticks = [];
    const act = system('act', { all: query(mut(Fuse)) }, ({ all, tick }) =>
      all.each(({ timer }) => script[tick - startTick]?.(timer)),
    );
    const look = system('look', { all: query(Fuse) }, ({ all, tick }) =>
      all.each(({ timer }) => timer.justFinished && ticks.push(tick - startTick)),
    );
    const game = start({ systems: [act, look] }, { startTick });
    game.world.spawn(Fuse);
    game.advance(20);
    return ticks;
  }
  const [once, every] = [false, true].map((repeats) => (timer) => timer.start(5, { repeats }));
  const [pause, resume] = [(timer) => timer.pause(), (timer) => timer.resume()];
  const both = (timer) => [pause(timer), resume(timer)];

  test.each([
    ['ends as much later as it was paused', { 1: once, 3: pause, 4: pause, 10: resume, 11: resume }, [13]],
    ['can be paused as it starts', { 1: (timer) => [once(timer), pause(timer)], 4: resume }, [9]],
    ['ends as ever if it is paused too late', { 1: once, 6: pause, 9: resume }, [6]],
    ['goes on repeating', { 1: every, 8: pause, 10: resume }, [6, 13, 18]],
    ['tells once of the turn in which it was paused', { 1: every, 6: pause, 9: resume }, [6, 14, 19]],
    ['loses no turn to a pause within one tick', { 1: every, 6: both, 7: both }, [6, 11, 16]],
    ['runs again when it is started', { 1: once, 2: pause, 4: once }, [9]],
    ['stays stopped', { 1: once, 2: pause, 3: (timer) => timer.stop(), 4: resume }, []],
  ])('%s', (_, script, expected) => {
    expect([finishes(script), finishes(script, 2 ** 47)]).toEqual([expected, expected]);
  });

  test('keeps its readings, writes nothing meanwhile, and can be copied', () => {
    const { world, advance } = start({ components: [Fuse] });
    const entity = world.spawn(Fuse);
    world.getMut(entity, Fuse).timer.start(4);
    advance();
    world.getMut(entity, Fuse).timer.pause();
    advance(9);
    world.getMut(entity, Fuse).timer.pause();
    expect(world.get(entity, Fuse).isChanged()).toBe(false);
    const { timer } = world.get(world.spawn(Fuse(world.get(entity, Fuse).toObject())), Fuse);
    expect([timer.isPaused, timer.isRunning, timer.remainingTicks, timer.fraction]).toEqual([true, true, 3, 0.25]);
  });
});

describe('a delayed command', () => {
  const plugins = [delayed(Health), delayed(Frozen, Health)];

  test('takes effect at the start of its tick, for a disabled entity too, and again after a rewind', () => {
    const seen = [];
    const look = system('look', {}, ({ world, commands, tick }) => {
      if (tick === 1) commands.after(3).despawn(1);
      seen.push(world.exists(1));
    });
    const { world, advance, rewindTo } = start({ plugins, components: [Disabled], systems: [look] });
    world.spawn(Disabled);
    advance(4);
    rewindTo(2);
    advance(2);
    expect(seen).toEqual([true, true, true, false, true, false]);
  });

  test('keeps its order among those for one component, and leaves nothing behind', () => {
    const { world, advance } = start({ plugins });
    const entity = world.spawn(Frozen);
    world.after(3).remove(entity, Health, Frozen);
    world.after(1).insert(entity, Health({ hp: 1 }));
    world.after(2).remove(entity, Health);
    world.after(2).insert(entity, Health({ hp: 2 }));
    const states = [0, 1, 1, 1].map((ticks) => {
      advance(ticks);
      return world.get(entity, Health)?.hp;
    });
    expect([states, world.inspect(entity)]).toEqual([[undefined, 1, 2, undefined], {}]);
  });

  test('inserts its values together, runs their hooks before a despawn, and is not cloned', () => {
    const log = [];
    const Boom = component('Boom').onAdd((_, entity, world) => log.push(entity, world.get(entity, Health).hp));
    const { world, advance } = start({ plugins: [delayed(Boom, Health)] });
    const entity = world.spawn();
    world.after(2).despawn(entity);
    world.after(2).insert(entity, Boom, Health({ hp: 5 }));
    const copy = world.clone(entity);
    advance(2);
    expect([log, world.query().entities()]).toEqual([[entity, 5], [copy]]);
  });

  test('is predicted by a client that did not queue it, and one for a secret is not sent', () => {
    const Trap = component('Trap', { code: field.int() }, { sync: 'server' });
    const onJoin = (player, world) => {
      const avatar = player.spawn();
      world.after(60).insert(avatar, Health({ hp: 4 }), Trap({ code: 7 }));
      world.after(90).despawn(avatar);
    };
    const game = defineGame({ name: 'later', plugins: [delayed(Health)] });
    const match = createMatch(game.extend({ plugins: [delayed(Trap)], onJoin }));
    const { client } = match.join({ latencyMs: 100 });
    match.until(() => client.view.get(1, Health)?.hp === 4);
    expect([match.world.has(1, Health), JSON.stringify(client.view.inspect(1)).includes('Trap')]).toEqual([
      false,
      false,
    ]);
    match.until(() => match.world.get(1, Trap)?.code === 7);
    match.advance(1000);
    expect([client.view.exists(1), client.stats.mispredictions]).toEqual([false, 0]);
  });

  test('names what is missing, and its limits', () => {
    const { world } = start({ plugins: [delayed()] });
    const entity = world.spawn();
    expect(() => start().world.after(1).despawn(1)).toThrow('cannot delay a despawn. Add delayed() to its plugins.');
    expect(() => world.after(1).insert(entity, Health)).toThrow(
      'cannot delay Health. Add delayed(Health) to its plugins.',
    );
    expect(() => world.after(0)).toThrow('The ticks of after must be a whole number from 1');
    expect(() => delayed(component('Sprite', {}, { sync: 'client' }))).toThrow('Sprite is client-only');
    for (let count = 0; count < 256; count++) world.after(9).despawn(entity);
    expect(() => world.after(9).despawn(entity)).toThrow('has 256 commands waiting');
    expect(simulate(defineGame({ name: 'none' })).stepping.systems).toEqual([]);
  });
});
