// What only the server has. Both `npm run dev` and `npm start` run this.
import type { ServeOptions } from 'retick/server';
import game from './game.ts';

// Rules that players must not read go in game.extend({ … }).
export default game;

// Authentication, hooks and limits go here.
export const serveOptions: ServeOptions = {};
