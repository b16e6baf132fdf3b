// Serves one player. It prints a line when it listens, and then what both ends measured as a line of JSON.
import { readFileSync } from 'node:fs';
import { serve } from 'retick/server';
import { GAMES } from './page/games.js';

const [host, json, page] = process.argv.slice(2);
const origin = `http://${host}:3000`;
let before;

async function totals() {
  const metrics = await (await fetch(`${origin}/metrics`)).text();
  const total = (name) => Number(new RegExp(`^retick_${name}_total (.*)`, 'm').exec(metrics)[1]);
  // Whole Ethernet frames, of which the first 14 bytes are not IP's.
  const wire = /server:(.*)/.exec(readFileSync('/proc/net/dev', 'utf8'))[1].trim().split(/\s+/);
  const [up, down] = [0, 8].map((at) => wire[at] - 14 * wire[at + 1]);
  return { ms: performance.now(), inputs: total('inputs'), late: total('late_inputs'), up, down };
}

await serve(GAMES[JSON.parse(json).game], {
  host,
  static: page,
  datagrams: true,
  logger: false,
  routes: { metrics: true },
  async fetch(request) {
    if (request.url.endsWith('/start')) before = await totals();
    if (!request.url.endsWith('/finish')) return new Response();
    const after = await totals();
    const ratio = (part, whole, scale) =>
      +((scale * (after[part] - before[part])) / (after[whole] - before[whole])).toFixed(2);
    const own = {
      latePercent: ratio('late', 'inputs', 100),
      downKb: ratio('down', 'ms', 1),
      upKb: ratio('up', 'ms', 1),
    };
    console.log(JSON.stringify({ ...own, ...(await request.json()) }));
    return new Response();
  },
});
console.log('listening');
