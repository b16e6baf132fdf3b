// Which kind of bot has which place. The defaults keep a process's costly bots to a number that one core can run.
import type { ClientKind } from './bots/load-bot.ts';
import type { Ticket } from './bots/swarm.ts';
import type { Settings } from './options.ts';

const PREDICTING_PER_PROCESS = 2;
const DECODING_PER_PROCESS = 50;
/** It takes two to compare states. */
const DECODING_PER_ROOM = 2;

export function kindFor(settings: Settings, place: number): Pick<Ticket, 'clientKind' | 'tape'> {
  const { players, roomSize, workers, predictPercent, decodePercent } = settings;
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
  if (turn < predictors) return { clientKind: 'predicting', tape: seat < decoders ? seat : undefined };
  return { clientKind: seat < decoders ? 'thin' : 'blind', tape: seat % decoders };
}

export function countKinds(settings: Settings): Record<ClientKind, number> {
  const counts = { predicting: 0, thin: 0, blind: 0 };
  for (let place = 0; place < settings.players; place++) counts[kindFor(settings, place).clientKind]++;
  return counts;
}
