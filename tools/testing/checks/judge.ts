import type { Room } from '../../../server/room/room.ts';
import { FrameKind } from '../../../shared/protocol/control.ts';
import { type Frame, hasPress } from '../../../shared/sim/frame.ts';
import type { VirtualPlayer } from '../test-player.ts';
import { FrameJudge } from './frame-judge.ts';
import { PressJudge } from './press-judge.ts';
import { StateJudge } from './state-judge.ts';

/** All the checks of a test match: on what each client is sent, predicts from and draws, and on what becomes of its presses. */
export class Judge {
  private readonly room: Room;
  private readonly stateJudge: StateJudge;
  private players: { readonly player: VirtualPlayer; readonly presses: PressJudge }[] = [];
  /** What went wrong in the server's tick, where throwing would end the room and hide the cause. */
  failure: unknown = undefined;

  constructor(room: Room) {
    this.room = room;
    this.stateJudge = new StateJudge(room);
    room.simulation.onFrame = (frame) => {
      try {
        this.checkPresses(frame);
      } catch (error) {
        this.failure ??= error;
      }
    };
  }

  /** Call after each of the room's updates. */
  observe(): void {
    this.stateJudge.observe();
  }

  /** Call before the player connects. */
  watch(player: VirtualPlayer): void {
    const { stateJudge, room } = this;
    const { client, link } = player;
    const frames = new FrameJudge(client, stateJudge, room.blueprint);
    const presses = new PressJudge(client, room);
    let checkedTick = -1;
    this.players.push({ player, presses });
    player.onControls = (controls) => presses.noteControls(controls);
    link.onBytes((bytes, direction) => {
      if (direction === 'down' && bytes[0] === FrameKind.snapshot) stateJudge.checkConfirmed(client);
      const seat = client.session.seated && room.seats.get(client.player);
      if (direction === 'up' && bytes[0] === FrameKind.inputs && seat && !seat.isSpectator) presses.noteBatch(bytes);
    });
    player.onFrame(() => {
      if (checkedTick !== client.confirmed.tick) stateJudge.checkPrediction(client);
      checkedTick = client.confirmed.tick;
      frames.check(player.nowMs);
    });
  }

  private checkPresses({ inputs }: Frame): void {
    const { blueprint, seats, tick } = this.room;
    if (blueprint.presses.length === 0) return;
    this.players = this.players.filter(
      ({ player: { client } }) => client.state !== 'closed' || (client.session.seated && seats.has(client.player)),
    );
    const seated = this.players.filter(({ player }) => player.client.session.seated);
    for (const [id, input] of inputs) {
      if (!hasPress(input, blueprint.presses)) continue;
      // A seat has had several clients if one took it over from another.
      const judges = seated.filter(({ player }) => player.client.player === id).map(({ presses }) => presses);
      if (!judges.some((judge) => judge.noteApplied(input.codes))) judges.at(-1)?.failApplied(input.codes);
    }
    for (const { presses } of seated) presses.checkOverdue(tick);
  }
}
