// The table, and all that the game remembers. The origin is the centre spot; team 0 defends the left goal.
import { component, effect, field, resource } from 'retick';

export const TABLE = { halfLength: 12, halfWidth: 7, cornerRadius: 2.6, halfGoal: 2.4 };
export const PUCK_RADIUS = 0.45;
export const MALLET_RADIUS = 0.8;
export const WINNING_SCORE = 5;

const number = field.fixed(0.001, { min: -60, max: 60 });
export const playerName = field.string(16);

/**
 * The input is a place to go, and not a direction. Until another player's next input is known, clients repeat the
 * last, and a mallet that stops where it was last headed is a better guess than one that runs on.
 */
export const Target = component('Target', {
  x: field.fixed(0.05, { min: -TABLE.halfLength, max: TABLE.halfLength }),
  y: field.fixed(0.05, { min: -TABLE.halfWidth, max: TABLE.halfWidth }),
  isSet: field.bool(),
});

export const Position = component('Position', { x: number, y: number }, { interpolate: true });
export const Velocity = component('Velocity', { x: number, y: number });
export const Puck = component('Puck', { side: field.int(-1, 1), shotClock: field.timer() });
export const Mallet = component('Mallet', { seat: field.int(0, 3), name: playerName });
export const Bot = component('Bot');

export const Score = resource('Score', { left: field.int(0, 99), right: field.int(0, 99), pause: field.timer() });

export const Clack = effect('Clack', { x: number, y: number, speed: number });
export const Goal = effect('Goal', { team: field.int(0, 1), isWinner: field.bool() });

/** Seats 0 and 1 are the teams' strikers, and 2 and 3 their keepers. */
export const SEATS = [0, 1, 2, 3];
export const teamOf = (seat: number) => seat % 2;
export const isKeeper = (seat: number) => seat >= 2;
/** The sign of x in a team's own half. */
export const sideOf = (team: number) => (team === 0 ? -1 : 1);
export const homeOf = (seat: number) => ({ x: sideOf(teamOf(seat)) * (isKeeper(seat) ? 10.2 : 5), y: 0 });
