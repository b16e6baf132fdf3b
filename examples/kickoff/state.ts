// All that the game remembers beside its bodies.
import { component, effect, field, math, quat, resource } from 'retick';

export const playerName = field.string(16);
export const MAX_BOOST = 100;
export const MATCH_SECONDS = 180;

export const Controls = component('Controls', {
  throttle: field.int(-1, 1),
  /** To the right. */
  steer: field.fixed(0.125, { min: -1, max: 1 }),
  boost: field.bool(),
  drift: field.bool(),
  jump: field.press(),
});

export const Driver = component('Driver', { seat: field.int(0, 3), name: playerName });
export const Bot = component('Bot');

/** A car points along its own x axis. */
export const Car = component('Car', {
  /** Where its front wheels are. They follow the controls in a few ticks. */
  steering: field.fixed(1 / 64, { min: -1, max: 1 }),
  boost: field.fixed(0.05, { min: 0, max: MAX_BOOST }).default(MAX_BOOST / 2),
  isBoosting: field.bool(),
  isGrounded: field.bool(),
  canFlip: field.bool(),
  /** While it runs, the wheels do not hold the car to the ground. */
  takeOff: field.timer(),
  flip: field.timer(),
});

/** It has the car of each team that touched it last. */
export const Ball = component('Ball', { touchedBy: field.list(field.entity(), 2).default([null, null]) });
export const Pad = component('Pad', { refill: field.timer() });

export const Match = resource('Match', {
  phase: field.enum(['countdown', 'play', 'goal', 'over']),
  /** To the end of any phase but play. */
  wait: field.timer(),
  /** It runs only in play. When it has run out with the scores level, the next goal wins. */
  clock: field.timer(),
  blue: field.int(0, 99),
  orange: field.int(0, 99),
});

const place = field.vec3(field.fixed(0.1));
const speed = field.fixed(1, { min: 0, max: 100 });

export const Thump = effect('Thump', { at: place, speed, isShot: field.bool() });
export const Refuel = effect('Refuel');
export const Goal = effect('Goal', { team: field.int(0, 1), at: place, scorer: playerName, speed });

export const SEATS = [0, 1, 2, 3];
export const teamOf = (seat: number) => seat % 2;
/** The sign of x in a team's own half. */
export const sideOf = (team: number) => (team === 0 ? -1 : 1);

/** Where a seat starts, facing the ball. Each team has one car near it and one behind, on the other wing. */
export function startOf(seat: number, wing: number) {
  const side = sideOf(teamOf(seat));
  const [x, z] = seat < 2 ? [side * 24, side * wing * 9] : [side * 36, -side * wing * 4];
  const rotation = quat.fromAxisAngle({ x: 0, y: 1, z: 0 }, math.atan2(z, -x));
  return { position: { x, y: 0.9, z }, rotation };
}
