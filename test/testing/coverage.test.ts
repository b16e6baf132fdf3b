import { defineGame, field, resource, system } from 'retick';
import { soak, synctest } from 'retick/testing';
import { describe, expect, test } from 'vitest';

const Rules = resource('Rules', { isNight: field.bool() });
const howl = system('howl', {}, () => {}, { runIf: (world) => world.resource(Rules).isNight });
const gameWith = (rules) => defineGame({ name: 'woods', tickRate: 10, roomOptions: Rules, ...rules });

describe.each([
  ['soak', (game, options) => soak(game, { seconds: 0.2, ...options })],
  ['synctest', async (game, options) => synctest(game, { ticks: 10, ...options })],
])('%s', (_, check) => {
  test('plays in a room with the options given, and with more join options than the defaults', async () => {
    const joins = [];
    const onJoin = (player, world) => void joins.push([player.options.seat, world.resource(Rules).isNight]);
    const game = gameWith({ joinOptions: { seat: field.int(0, 1000) }, onJoin });
    expect((await check(game, { roomOptions: { isNight: true } })).ok).toBe(true);
    expect(joins).toContainEqual([0, true]);
    expect(joins.some(([seat]) => seat > 0)).toBe(true);
    await expect(check(game, { roomOptions: { night: true } })).rejects.toThrow('no field "night"');
  });

  test('says so when it is the bot that throws', async () => {
    const { error } = await check(gameWith({ bot: ({ view }) => view.named('den').x }));
    expect(error).toMatch(/^bot failed at tick \d+: /);
  });

  test('warns of a system that never ran', async () => {
    const warningsBy = async (isNight) =>
      (await check(gameWith({ systems: [howl] }), { roomOptions: { isNight } })).warnings;
    expect(await warningsBy(false)).toEqual([expect.stringContaining('not tested: howl.')]);
    expect(await warningsBy(true)).toEqual([]);
  });
});
