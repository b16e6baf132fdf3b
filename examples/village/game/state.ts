import { component, field, message, resource, type Vec2 } from 'retick';

export const LOBBY = 'crossroads';
export const VILLAGES = ['oakley', 'fenwick', 'thorpe'] as const;
export const HALF_SIZE = { x: 12, y: 7 };
export const MAX_NAME_LENGTH = 20;
export const HARVESTS_PER_COTTAGE = 5;

const name = field.string(MAX_NAME_LENGTH);
const destination = field.enum([LOBBY, ...VILLAGES]);

/** What the database knows of a player, and `authenticate` brings in. */
export const profile = { name, harvests: field.int() };

/** The room's options. A room that a move opens has the defaults, and so is a village. */
export const Place = resource('Place', { isLobby: field.bool() });
export const Granary = resource('Granary', { harvests: field.int() });

export const Controls = component('Controls', { x: field.int(-1, 1), y: field.int(-1, 1), work: field.press() });
export const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) }, { interpolate: true });
export const Villager = component('Villager', profile);
export const Account = component('Account', { userId: field.string() }, { sync: 'server' });
export const Plot = component('Plot', { isSown: field.bool(), growth: field.timer() });
export const Cottage = component('Cottage', { builder: name });

export const isRipe = (plot: { isSown: boolean; growth: { isRunning: boolean } }) =>
  plot.isSown && !plot.growth.isRunning;

/** Plots are two apart, so anywhere in the field is on exactly one. */
export const standsOn = (at: Vec2, plot: Vec2) =>
  [at.x - plot.x, at.y - plot.y].every((offset) => offset >= -1 && offset < 1);

// From a player. If the handling of one throws, only that message is lost.
export const Say = message('Say', { text: field.string(120) }, { onError: 'drop' });
export const Travel = message('Travel', { to: destination }, { onError: 'drop' });

// To players.
export const Said = message('Said', { name, text: field.string(120) }, { from: 'server' });

// To the server's code.
export const Harvested = message('Harvested', { userId: field.string(), number: field.int() }, { from: 'server' });
export const Travelling = message('Travelling', { player: field.int(), to: destination }, { from: 'server' });

// From the server's code.
export const TurnedBack = message('TurnedBack', { player: field.int() }, { from: 'server' });
