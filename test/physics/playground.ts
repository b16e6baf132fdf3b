// A game with some of everything, for the tests that two worlds agree.
import { component, defineGame, field, mut, query, resource, system, With, Without } from 'retick';
import { Random } from '../../shared/math/random.ts';

export const Controls = component('Controls', { x: field.int(-1, 1), jump: field.press(), toss: field.press() });
export const Tally = resource('Tally', { began: field.int(), ended: field.int(), seen: field.fixed(0.001) });

export function playground(kit, settings = {}) {
  const { Body, Character, ContactBegan, ContactEnded, Contacts, Joint, Velocity, at, ball, box, crate, size, v } = kit;
  const walls = [-9, 9].map((x) => box(size(2, 30), { position: v(x, 0) }));
  const physics = kit.createPhysics({ level: [kit.hills([1, 0, 0, 0, 0, 0.3, 1], 18), ...walls] });

  const steer = system(
    'steer',
    { walkers: query(Controls, mut(Velocity), Character), rollers: query(Controls, Without(Character)) },
    ({ walkers, rollers, world }) => {
      walkers.each(({ x, jump }, velocity, { isGrounded }) =>
        velocity.setIfNeq({ linear: v(x * 4, jump && isGrounded ? 6 : velocity.linear.y) }),
      );
      rollers.each(({ x, jump }, entity) => {
        physics.applyForce(world, entity, v(x * 60, 0));
        if (jump) physics.applyImpulse(world, entity, v(0, 20));
      });
    },
    { before: physics.step },
  );

  const toss = system(
    'toss',
    { players: query(Controls, kit.Transform), loose: query(With(Contacts), With(Body)) },
    ({ players, loose, commands }) =>
      players.each(({ toss }, { position }) => {
        if (!toss) return;
        const [oldest] = loose.entities();
        if (oldest) commands.despawn(oldest);
        commands.spawn(
          Body({ shapes: [ball(0.3, { restitution: 0.4 })], isFast: true, angularDamping: 2 }),
          at(position.x, position.y + 2),
          Velocity({ linear: v(-position.x, 2) }),
          Contacts,
        );
      }),
  );

  const count = system(
    'count',
    { began: ContactBegan, ended: ContactEnded, tally: mut(Tally) },
    ({ began, ended, tally, world }) => {
      const seen = physics.castRay(world, v(3, 9), v(0, -1))?.distance ?? 0;
      tally.setIfNeq({ began: tally.began + began.count(), ended: tally.ended + ended.count(), seen });
    },
  );

  return defineGame({
    name: 'playground',
    predict: 'all',
    input: Controls,
    plugins: [physics],
    systems: [steer, toss, count],
    setup(world) {
      for (let index = 0; index < 9; index++)
        world.spawn(crate(), at(1.5 + (index % 3) * 1.2, 0.7 + Math.floor(index / 3) * 1.05), Contacts);
      world.spawn(
        Body({
          shapes: [
            kit.prism([
              [-0.6, 0],
              [0.6, 0],
              [0, 0.9],
            ]),
          ],
        }),
        at(-1, 1),
      );
      world.spawn(Body({ type: 'fixed', shapes: [ball(1.5, { isSensor: true })] }), at(0, 1), Contacts);
      world.spawn(
        Body({ type: 'kinematic', shapes: [box(size(2, 0.2))] }),
        at(-5, 5),
        Velocity({ angular: kit.spin(1) }),
      );
      const b = world.spawn(Body({ shapes: [kit.capsule(0.2, 2)], angularDamping: 4 }), at(0, 1.7));
      world.spawn(
        Joint({ type: 'revolute', b, anchorA: v(0, 2.7), anchorB: v(0, 1), min: -1.5, max: 1.5, ...kit.hinge }),
      );
    },
    onJoin(player) {
      const entity = player.spawn(
        Body({ shapes: [ball(0.5)], mass: 5, angularDamping: 2 }),
        at(-3 - (player.id % 4), 2),
      );
      if (player.id % 2 === 0) player.spawn(Body({ shapes: [kit.capsule(0.3, 1.4)] }), Character, at(6.5, 3));
      return entity;
    },
    bot: ({ random, turn }) => ({
      x: [1, 1, 1, 0, -1, 0, 0, 0][(turn >> 5) % 8],
      jump: random.chance(0.01),
      toss: random.chance(0.005),
    }),
    ...settings,
  });
}

/** What enters each tick if some players join in the first, and the game's bot plays for them. */
export const framesOf = (game, count: number) => (tick: number) => {
  const { blueprint } = game;
  const players = Array.from({ length: count }, (_, index) => index + 1);
  const controlsOf = (player) => blueprint.definition.bot({ turn: tick * player, random: new Random(player, tick) });
  return {
    happenings: tick === 1 ? players.map((player) => ({ kind: 'join', player, options: [], userId: '' })) : [],
    inputs: new Map(
      players.map((player) => [player, { codes: blueprint.toInputCodes(controlsOf(player)), lateBy: 0, viewLag: 0 }]),
    ),
  };
};
