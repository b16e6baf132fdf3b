import { play } from './play.js';

await play(location.origin, JSON.parse(decodeURIComponent(location.hash.slice(1))));
