import { defineGame, effect, system } from 'retick';
import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { BOTH } from './both.ts';

describe.each(BOTH)('contacts in $name', (kit) => {
  const { Body, Character, ContactBegan, ContactEnded, Contacts, Velocity, at, ball, box, crate, size, v } = kit;

  function watched(options = {}) {
    const [began, log] = [[], []];
    const listen = system('listen', { starts: ContactBegan, ends: ContactEnded }, ({ starts, ends }) => {
      ends.each(({ entity, other }) => log.push(`${entity} left ${other}`));
      starts.each((contact) => began.push(contact) && log.push(`${contact.entity} met ${contact.other}`));
    });
    return { ...kit.scene({ systems: () => [listen], ...options }), began, log };
  }

  test('a landing begins once, says how hard it was, and lasts through sleep', () => {
    const { world, advance, began, log, isAsleep } = watched();
    const body = world.spawn(crate(), at(3, 2.5), Contacts);
    world.spawn(crate(), at(6, 2.5));
    advance(200);
    expect([log, isAsleep(body)]).toEqual([['1 met null'], true]);
    expect(began[0].speed).toBeCloseTo(Math.sqrt(2 * 9.81 * 2), 0);
    expect(began[0].normal.y).toBeCloseTo(1, 2);
    expect(began[0].point.y).toBeCloseTo(0, 2);
    expect(world.get(body, Contacts).touching.toArray()).toEqual([
      { shape: 0, other: null, otherShape: 0, isSensor: false },
    ]);
    world.insert(body, at(3, 9));
    advance();
    expect(log).toEqual(['1 met null', '1 left null']);
  });

  test.each([false, true])('every bounce is one contact, at any speed (isFast: %s)', (isFast) => {
    for (const speed of [1, 4.3, 11, 29, 83]) {
      const walls = [-3, 3].map((x) => box(size(2, 9), { position: v(x, 0), friction: 0 }));
      const { world, advance, log, velocityOf } = watched({ gravity: v(0, 0), level: walls });
      const body = world.spawn(
        Body({ shapes: [ball(0.3, { restitution: 1 })], isFast }),
        Velocity({ linear: v(speed, 0) }),
        Contacts,
      );
      let bounces = 0;
      while (bounces < 3 && world.tick < 900) {
        const before = velocityOf(body).x;
        advance();
        if (before * velocityOf(body).x < 0) bounces++;
      }
      expect([bounces, log.filter((line) => line.includes('met')).length], `at ${speed}`).toEqual([3, 3]);
    }
  });

  test('each of two bodies hears of the other, and of its end', () => {
    const { world, advance, log } = watched({ level: [] });
    const shelf = world.spawn(crate({ type: 'fixed' }), Contacts);
    const load = world.spawn(crate(), at(0, 1.2), Contacts);
    advance(90);
    world.despawn(load);
    advance(5);
    expect(log).toEqual([`${shelf} met ${load}`, `${load} met ${shelf}`, `${shelf} left ${load}`]);
  });

  test('a sensor stops nothing, and tells of dynamic, kinematic and sleeping bodies and of characters', () => {
    const { world, advance, log, began, positionOf } = watched();
    const sleeper = world.spawn(crate(), at(-4, 0.5));
    advance(60);
    const zone = world.spawn(
      Body({ type: 'fixed', shapes: [box(size(12, 1), { isSensor: true })] }),
      at(0, 1.4),
      Contacts,
    );
    const faller = world.spawn(Body({ shapes: [ball(0.2)] }), at(-2, 3));
    const riser = world.spawn(crate({ type: 'kinematic' }), at(0, -5), Velocity({ linear: v(0, 6) }));
    const walker = world.spawn(crate(), Character, at(2, 12));
    advance(150);
    const story = [
      `met ${sleeper}`,
      `met ${faller}`,
      `left ${faller}`,
      `met ${riser}`,
      `left ${riser}`,
      `met ${walker}`,
    ];
    expect(log).toEqual(story.map((line) => `${zone} ${line}`));
    expect(began.map(({ isSensor }) => isSensor)).not.toContain(false);
    expect(positionOf(faller).y).toBeCloseTo(0.2, 1);
  });

  test("a character touches its ground, and tells which of the level's sensors it enters", () => {
    const { world, advance, began, log } = watched({
      level: [kit.floor, ball(1, { isSensor: true, position: v(4, 1) })],
    });
    const walker = world.spawn(crate(), Character, at(0, 0.6), Velocity({ linear: v(4, 0) }), Contacts);
    advance(120);
    expect(log).toEqual([`${walker} met null`, `${walker} met null`, `${walker} left null`]);
    expect(began).toMatchObject([
      { otherShape: 0, isSensor: false },
      { otherShape: 1, isSensor: true },
    ]);
  });

  test('a fast body misses no thin sensor', () => {
    const { world, advance, log } = watched({ gravity: v(0, 0) });
    const line = world.spawn(
      Body({ type: 'fixed', shapes: [box({ ...size(4, 4), x: 0.01 }, { isSensor: true })] }),
      at(10, 5),
      Contacts,
    );
    const bullet = world.spawn(
      Body({ shapes: [ball(0.05)], isFast: true }),
      at(0, 5),
      Velocity({ linear: v(170, 0) }),
      Contacts,
    );
    advance(10);
    expect(log).toEqual([
      `${line} met ${bullet}`,
      `${bullet} met ${line}`,
      `${line} left ${bullet}`,
      `${bullet} left ${line}`,
    ]);
  });

  test('a client hears the effect of each contact once, though it rolls back all the time', () => {
    const Bump = effect('Bump');
    const physics = kit.createPhysics({ level: [kit.floor] });
    let bumps = 0;
    const sound = system('sound', { starts: ContactBegan }, ({ starts, world }) =>
      starts.each(({ entity }) => world.emit(Bump(), entity)),
    );
    const meddle = system('meddle', { starts: ContactBegan }, ({ starts, world, tick }) => {
      bumps += starts.count();
      if (tick % 4 === 0) physics.applyImpulse(world, world.query(Body).entities()[0], v(0.01, 0));
    });
    const game = defineGame({ name: 'bumps', predict: 'all', plugins: [physics], effects: [Bump], systems: [sound] });
    const setup = (world) =>
      world.spawn(Body({ shapes: [ball(0.5, { restitution: 0.8 })], mass: 1 }), at(0, 9), Contacts);
    const match = createMatch(game.extend({ setup, systems: [meddle] }));
    const { client } = match.join({ latencyMs: 150 });
    const outcomes = [];
    client.onEffect(Bump, (_, { onSettled }) => onSettled((isConfirmed) => outcomes.push(isConfirmed)));
    match.until(() => bumps === 3, 9000);
    match.advance(400);
    expect(client.stats.mispredictions).toBeGreaterThan(40);
    expect(outcomes).toEqual([true, true, true]);
  });
});
