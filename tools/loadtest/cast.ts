// Which kind of bot has which place. The defaults keep a process's costly bots to a number that one core can run.
import type { Sight } from './load-bot.ts';
import type { Plan } from './options.ts';
import type { Ticket } from './swarm.ts';

const PREDICTING_PER_PROCESS = 2;
const DECODING_PER_PROCESS = 50;
/** It takes two to compare states. */
const DECODING_PER_ROOM = 2;

export function castFor(plan: Plan, place: number): Pick<Ticket, 'sight' | 'tape'> {
  const { players, roomSize, workers, predictPercent, decodePercent } = plan;
  const processes = Math.max(1, Math.min(workers, Math.ceil(players / roomSize)));
  const decoders =
    decodePercent === undefined
      ? Math.max(DECODING_PER_ROOM, Math.floor((roomSize * DECODING_PER_PROCESS * processes) / players))
      : Math.max(1, Math.ceil((Math.min(roomSize, players) * decodePercent) / 100));
  const predictors =
    predictPercent === undefined ? PREDICTING_PER_PROCESS * processes : Math.ceil((players * predictPercent) / 100);

  // Rooms go to the processes in turn, and the predictors to the rooms.
  const [room, seat] = [Math.floor(place / roomSize), place % roomSize];
  const [fullRooms, extraSeats] = [Math.floor(players / roomSize), players % roomSize];
  const turn = seat * fullRooms + Math.min(seat, extraSeats) + room;
  if (turn < predictors) return { sight: 'predicting', tape: seat < decoders ? seat : undefined };
  return { sight: seat < decoders ? 'thin' : 'blind', tape: seat % decoders };
}

export function countCast(plan: Plan): Record<Sight, number> {
  const counts = { predicting: 0, thin: 0, blind: 0 };
  for (let place = 0; place < plan.players; place++) counts[castFor(plan, place).sight]++;
  return counts;
}
