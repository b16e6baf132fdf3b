import { type BotContext, math } from 'retick';
import { isRipe, Place, Plot, Position, Say, Travel, VILLAGES } from './state.ts';

/** Leaves the lobby, and then goes round the plots that need work. */
export function farmhand({ view, player, random, turn, send }: Required<BotContext>) {
  if (turn === 0)
    send(view.resource(Place).isLobby ? Travel({ to: random.pick(VILLAGES) }) : Say({ text: 'Morning!' }));
  const me = view.get(view.ownedBy(player)[0] ?? null, Position)?.toObject();
  if (!me) return {};
  const [nearest] = [...view.query(Plot, Position)]
    .filter(([plot]) => !plot.isSown || isRipe(plot))
    .map(([, { x, y }]) => ({ x: x - me.x, y: y - me.y, distance: math.hypot(x - me.x, y - me.y) }))
    .sort((a, b) => a.distance - b.distance);
  if (!nearest) return {};
  const towards = (offset: number) => (Math.abs(offset) < 0.4 ? 0 : Math.sign(offset));
  return { x: towards(nearest.x), y: towards(nearest.y), work: nearest.distance < 0.8 && random.chance(0.3) };
}
