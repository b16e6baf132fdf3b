// The player, in Node or in a page.
import { connect } from 'retick/client';
import { GAMES } from './games.js';

const WARM_UP_MS = 8000;
const TURNS = [{ x: 1 }, { y: 1 }, { x: -1 }, { y: -1 }];

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function everyFrame(call) {
  if (!globalThis.requestAnimationFrame) return setInterval(call, 1000 / 60);
  requestAnimationFrame((nowMs) => {
    everyFrame(call);
    call(nowMs);
  });
}

/** Turns four times a second, and tells the server when measuring starts and what it saw. */
export async function play(origin, { game, padding, datagrams, seconds }) {
  const dialledMs = performance.now();
  const client = await connect(GAMES[game], origin, {
    input: (tick) => TURNS[Math.floor(tick / 15) % 4],
    roomOptions: game === 'walker' ? { padding } : undefined,
    link: { datagrams },
    retryMs: 20_000,
  });
  const joinedMs = performance.now();
  let openMs = null;
  const frames = { websocket: 0, datagrams: 0 };
  everyFrame((nowMs) => {
    client.update(nowMs);
    const { transport } = client.stats;
    frames[transport]++;
    if (transport === 'datagrams') openMs ??= Math.round(performance.now() - joinedMs);
  });
  await sleep(WARM_UP_MS);
  await fetch(`${origin}/start`);

  const before = client.stats;
  const gaps = [];
  const roundTrips = [];
  let lastMs;
  frames.websocket = frames.datagrams = 0;
  client.session.onSnapshot = (_, nowMs, roundTripMs) => {
    if (lastMs !== undefined) gaps.push(nowMs - lastMs);
    if (roundTripMs !== undefined) roundTrips.push(roundTripMs);
    lastMs = nowMs;
  };
  await sleep(seconds * 1000);
  const p99 = (values) => Math.round(values.sort((a, b) => a - b)[Math.floor(values.length * 0.99)]);
  const seen = {
    correctionsPerMinute: +(((client.stats.mispredictions - before.mispredictions) * 60) / seconds).toFixed(1),
    gapP99Ms: p99(gaps),
    roundTripP99Ms: p99(roundTrips),
    snapshotsPerSecond: +(gaps.length / seconds).toFixed(1),
    datagramPercent: Math.round((100 * frames.datagrams) / (frames.datagrams + frames.websocket)),
    fallbacks: client.stats.fallbacks,
    joinMs: Math.round(joinedMs - dialledMs),
    openMs,
  };
  await fetch(`${origin}/finish`, { method: 'POST', body: JSON.stringify(seen) });
}
