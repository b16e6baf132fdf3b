// The score, the clock, the call in the middle of the screen, the boost gauge and the map.
import type { Entity, ReadWorld } from 'retick';
import { find, prepare, write } from '../../common/screen.ts';
import { clockText, drawMap, TEAMS } from '../draw.ts';
import { Car, Match } from '../state.ts';

/** What the middle of the screen says, and in which colour. */
function callOf(view: ReadWorld): [string, string] {
  const { phase, wait, blue, orange } = view.resource(Match);
  const leader = TEAMS[blue > orange ? 0 : 1];
  if (phase === 'countdown') return [String(Math.max(1, Math.ceil(wait.remainingTicks / 60))), '#fff'];
  if (phase === 'over') return [`${leader.name} wins`, leader.colour];
  return [phase === 'goal' ? 'GOAL!' : '', '#fff'];
}

/** Returns the call. */
export function drawHud(view: ReadWorld, own: Entity | undefined): string {
  const match = view.resource(Match);
  const [call, colour] = callOf(view);
  const fuel = String(Math.round(view.get(own, Car)?.boost ?? 0));
  const clock = clockText(match);
  for (const [id, text] of Object.entries({ blue: match.blue, orange: match.orange, clock, call, fuel }))
    write(find(`#${id}`), String(text));
  find('#call').style.color = colour;
  find('#boost').style.setProperty('--fuel', fuel);
  const [context, size] = prepare(find<HTMLCanvasElement>('#map'));
  context.clearRect(0, 0, size.width, size.height);
  drawMap(context, view, size, own);
  return call;
}
