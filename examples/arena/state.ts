// All that the arena remembers, and all that it tells its players.
import { component, effect, field, type PlayerId, type ReadWorld, resource } from 'retick';

const coordinate = field.fixed(0.01, { min: -80, max: 80 });
const speed = field.fixed(0.01, { min: -40, max: 40 });
export const pilotName = field.string(16);

export const Controls = component('Controls', {
  x: field.int(-1, 1),
  y: field.int(-1, 1),
  aim: field.angle(12),
  fire: field.bool(),
  rail: field.press(),
  dash: field.press(),
});

export const Position = component('Position', { x: coordinate, y: coordinate }, { interpolate: true });
export const Heading = component('Heading', { angle: field.angle(12) }, { interpolate: true });

export const FULL_HEALTH = 100;
export const Ship = component('Ship', { pilot: field.entity(), health: field.int(0, FULL_HEALTH) });
export const Wrecked = component('Wrecked', { timer: field.timer() });
export const Shielded = component('Shielded', { timer: field.timer() });

// Only the player who predicts a ship needs these, so nobody else is sent them.
export const Velocity = component('Velocity', { x: speed, y: speed }, { sync: 'owner' });
export const Cooldowns = component(
  'Cooldowns',
  { gun: field.timer(), rail: field.timer(), dash: field.timer() },
  { sync: 'owner' },
);
export const Autopilot = component('Autopilot', {}, { sync: 'server' });

/** A line of the scoreboard. It is an entity of its own, with no position, so that it is seen from any distance. */
export const Pilot = component('Pilot', {
  name: pilotName,
  hue: field.int(0, 359),
  isBot: field.bool(),
  kills: field.int(0, 999),
  deaths: field.int(0, 999),
});

export const Bolt = component('Bolt', { pilot: field.entity(), angle: field.angle(12), landsAt: field.float64() });
export const RepairKit = component('RepairKit', { isReady: field.bool().default(true), restock: field.timer() });

export const Round = resource('Round', { clock: field.timer() });
/** Bots join until there are this many ships. */
export const Settings = resource('Settings', { ships: field.int(0, 25).default(8) });

const place = { x: coordinate, y: coordinate };
export const Beam = effect('Beam', { ...place, angle: field.angle(12), length: coordinate });
export const Dash = effect('Dash', place);
export const Repair = effect('Repair', place);
export const Hit = effect('Hit', { ...place, by: field.entity(), isFatal: field.bool() });
export const Kill = effect('Kill', { by: field.entity(), victim: field.entity() });
export const Victory = effect('Victory', { pilot: field.entity() });

export const shipOf = (world: ReadWorld, player: PlayerId) =>
  world.ownedBy(player).find((entity) => world.has(entity, Ship)) ?? null;
