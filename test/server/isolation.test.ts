// No client's bytes and no room's exception harm another room or player.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { writeControl } from '../../shared/protocol/control.ts';
import { writeInputs } from '../../shared/protocol/inputs.ts';
import { packValue } from '../../shared/protocol/values.ts';
import { onEachTransport } from '../transport/harness.ts';
import { Diary, Note, Throw, walkerOf } from './game.ts';
import { play, rawClient, start, until } from './sockets.ts';
import { blueprint, helloFrame } from './virtual.ts';

const message = (name: string, body: Uint8Array, tick = 0) => writeControl({ type: 'message', name, tick, body });
const ticks = fc.oneof(fc.nat(400), fc.maxSafeNat());

const wellFormed = fc.oneof(
  fc.record({ firstTick: fc.nat(100_000), count: fc.nat(64), confirmedTick: fc.nat(3) }).map(({ count, ...batch }) => {
    const input = { codes: blueprint.toInputCodes({ x: 1 }), lateBy: 0, viewLag: 0 };
    return writeInputs({ ...batch, inputs: Array(count).fill(input) }, blueprint.input, false);
  }),
  fc
    .tuple(fc.uint8Array(), ticks)
    .map(([bytes, tick]) => message('Note', packValue(Note.spec, Note({ bytes }).value), tick)),
  fc
    .tuple(fc.constantFrom('Note', 'Decree', 'constructor'), fc.uint8Array())
    .map(([name, body]) => message(name, body)),
  fc.constantFrom('a', 'b', '').map((room) => helloFrame({ room })),
  fc.constantFrom('a:1:x:y', 'b:1::').map((resumeToken) => helloFrame({ resumeToken })),
);

const damaged = fc.tuple(wellFormed, fc.nat(), fc.nat(255), fc.boolean()).map(([frame, at, byte, isCut]) => {
  const copy = Uint8Array.from(frame);
  copy[at % copy.length] = byte;
  return isCut ? copy.subarray(0, at % copy.length) : copy;
});

const visitor = fc.record({
  seat: fc.constantFrom('none', 'beside them', 'a room that throws', 'a room that cannot be set up'),
  frames: fc.array(fc.oneof(wellFormed, damaged, fc.uint8Array(), fc.string()), { maxLength: 6 }),
  repeats: fc.constantFrom(1, 1, 1, 600),
});

onEachTransport((_, transport) => {
  test('whatever visitors send, and whichever rooms throw, other players play on exactly', async () => {
    const server = await start({ transport, limits: { graceMs: 0 } });
    const players = [await play(server.url, { room: 'a' }), await play(server.url, { room: 'b' })];
    const breaks: unknown[] = [];
    for (const player of players) player.onState((_, error) => breaks.push(error));
    const pressed = [0, 0];
    let visits = 0;

    async function visit(
      { seat, frames, repeats }: typeof visitor extends fc.Arbitrary<infer T> ? T : never,
      index: number,
    ) {
      const { socket, heard, join, closed } = await rawClient(server.url);
      const own = `own-${visits++}`;
      if (seat === 'beside them')
        await join({ room: index % 2 ? 'a' : 'b' }).catch(() => expect(heard.goodbye?.reason).toBe('room-full'));
      if (seat === 'a room that cannot be set up')
        await expect(join({ room: own, roomOptions: { mode: 'broken' } })).rejects.toThrow('room-failed');
      if (seat === 'a room that throws') {
        await join({ room: own });
        socket.send(message('Throw', packValue(Throw.spec, Throw({}).value)));
        await closed;
        expect(heard.goodbye?.reason).toBe('room-failed');
      }
      for (let count = 0; count < repeats; count++) for (const frame of frames) socket.send(frame);
      socket.close();
      await closed;
    }

    await fc.assert(
      fc.asyncProperty(fc.array(visitor, { minLength: 2, maxLength: 4 }), async (visitors) => {
        for (const [index, player] of players.entries()) {
          if (pressed[index] - (walkerOf(player.confirmed, 1)?.jumps ?? 0) > 2) continue;
          player.press('jump');
          pressed[index]++;
        }
        await Promise.all(visitors.map(visit));
        await until(async () => breaks.length > 0 || (await server.health()).players === 2);
        expect(breaks).toEqual([]);
      }),
      { seed: 7, numRuns: 20, endOnFailure: true },
    );

    await until(() => server.rooms.size === 2);
    for (const [index, player] of players.entries()) {
      const { world } = server.rooms.get(player.room) ?? expect.unreachable();
      const { tick } = world;
      await until(() => player.confirmed.tick > tick && (walkerOf(player.confirmed, 1)?.jumps ?? 0) >= pressed[index]);
      expect(walkerOf(world, 1)).toMatchObject({ x: 0, jumps: pressed[index] });
      expect(walkerOf(player.confirmed, 1)).toEqual(walkerOf(world, 1));
      const { joins, leaves } = player.confirmed.resource(Diary);
      expect([joins > 1, joins - leaves]).toEqual([true, 1]);
    }
    const troubles = server.lines.filter(({ level }) => Number(level) > 30);
    expect(new Set(troubles.map(({ msg, room }) => `${msg} in ${String(room).slice(0, 3)}`))).toEqual(
      new Set(['room failed in own']),
    );
  });
});
