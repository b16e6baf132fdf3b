import { component, defineGame, field, system } from 'retick';
import { createMatch } from 'retick/testing';
import { FrameKind } from '../../shared/protocol/control.ts';

export const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) });
export const Controls = component('Controls', { x: field.int(-1, 1) });
export const Health = component('Health', { hp: field.int(0, 255) });
export const Purse = component('Purse', { gold: field.int() }, { sync: 'owner' });

/** A match at 60 ticks and 10 snapshots a second, whose server does what the test says. Each player is at the origin. */
export function start(settings = {}, options = {}) {
  const steps = [];
  const avatars = new Map();
  const script = system('script', {}, ({ world }) => void steps.shift()?.(world, world.commands), { on: 'server' });
  const game = defineGame({
    name: 'test',
    snapshotRate: 10,
    input: Controls,
    onJoin: (player) => void avatars.set(player.id, player.spawn(Position, Purse)),
    ...settings,
    components: [Position, Health, Purse, ...(settings.components ?? [])],
    systems: [script, ...(settings.systems ?? [])],
  });
  const match = createMatch(game, options);
  const ticksPerSnapshot = game.tickRate / game.blueprint.definition.snapshotRate;
  const untilSent = () => match.until(() => match.world.tick % ticksPerSnapshot === 0);
  return {
    game,
    match,
    avatarOf: ({ client }) => avatars.get(client.player),
    /** Runs a step in each tick, from just after a snapshot until the one that follows has arrived. Gives their results. */
    run(...calls) {
      const results = [];
      untilSent();
      steps.push(...calls.map((call) => (world, commands) => results.push(call(world, commands))));
      match.until(() => steps.length === 0);
      untilSent();
      match.advance(0.01);
      return results;
    },
  };
}

/** The snapshots that a player gets from now on. */
export function tap({ link }) {
  const frames = [];
  link.onBytes((bytes, direction) => direction === 'down' && bytes[0] === FrameKind.snapshot && frames.push(bytes));
  return frames;
}

export const idsIn = (world) => world.query().entities();

/** Every entity that leaves a player's view from now on, and why. */
export function departures(player) {
  const gone = [];
  player.onFrame(() => gone.push(...player.client.view.gone.map(({ entity, reason }) => [entity, reason])));
  return gone;
}
