import { play } from './page/play.js';

const [host, json] = process.argv.slice(2);
await play(`http://${host}:3000`, JSON.parse(json));
process.exit();
