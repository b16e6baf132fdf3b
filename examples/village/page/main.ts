import { type Client, ConnectionError, connect } from 'retick/client';
import game from '../game/game.ts';
import { LOBBY, Place, Said } from '../game/state.ts';
import { draw } from './draw.ts';
import { addLine, find, startPanel } from './panel.ts';

const AGAIN_MS = 2000;
const canvas = find<HTMLCanvasElement>('canvas');
const form = find<HTMLFormElement>('#sign-in');
const say = (text: string) => find('#status').replaceChildren(text);

let client: Client | undefined;
/** Aborting it leaves the room, or stops trying to reach one. */
let visit = new AbortController();
const refreshPanel = startPanel(() => client);

const held = new Set<string>();
addEventListener('keydown', (event) => {
  if (document.activeElement?.matches('input, button') || event.ctrlKey || event.metaKey) return;
  if (/^(Arrow|Space)/.test(event.code)) event.preventDefault();
  if (event.code === 'Space' && !event.repeat) client?.press('work');
  held.add(event.code);
});
addEventListener('keyup', (event) => held.delete(event.code));
addEventListener('blur', () => held.clear());
const isHeld = (...codes: string[]) => Number(codes.some((code) => held.has(code)));
const input = () => ({
  x: isHeld('ArrowRight', 'KeyD') - isHeld('ArrowLeft', 'KeyA'),
  y: isHeld('ArrowDown', 'KeyS') - isHeld('ArrowUp', 'KeyW'),
});

/** Everyone starts in the lobby, but a page that is reloaded takes the seat that it had, wherever that is. */
function start(): void {
  const token = sessionStorage.getItem('village-token');
  form.hidden = token !== null;
  canvas.hidden = find('#playing').hidden = token === null;
  visit.abort();
  visit = new AbortController();
  if (token === null) return;
  const { signal } = visit;
  const lost = (error: unknown) => {
    if (signal.aborted) return;
    client = undefined;
    say(error instanceof ConnectionError ? error.detail : String(error));
    if (error instanceof ConnectionError && error.reason === 'unauthorized') signOut();
    else setTimeout(() => signal.aborted || start(), AGAIN_MS);
  };
  const follow = (joining: Promise<Client>) => void joining.then((joined) => play(joined, lost), lost);
  say('On the road…');
  follow(connect(game, 'ws', { room: LOBBY, token, input, signal, retryMs: Infinity, onMove: follow }));
}

function play(joined: Client, lost: (error: unknown) => void): void {
  const help = joined.view.resource(Place).isLobby
    ? 'Arrows or WASD walk. Pick a village under Roads.'
    : 'Space sows a plot, and harvests it when it is orange. Every fifth harvest builds a cottage.';
  client = joined;
  Object.assign(globalThis, { client });
  say(help);
  refreshPanel();
  joined.onMessage(Said, addLine);
  joined.onState((state, error) => {
    if (state !== 'closed') say(state === 'connected' ? help : 'Reconnecting…');
    else if (error?.reason !== 'moved') lost(error);
  });
}

function signOut(): void {
  sessionStorage.removeItem('village-token');
  client = undefined;
  start();
}

find('#sign-out').onclick = () => {
  signOut();
  say('');
};

form.onsubmit = async (event) => {
  event.preventDefault();
  const fields = new FormData(form);
  const body = JSON.stringify({ name: String(fields.get('name')).trim(), password: fields.get('password') });
  const { token, error } = await fetch('api/sign-in', { method: 'POST', body })
    .then((response) => response.json())
    .catch(() => ({ error: 'The server did not answer.' }));
  if (!token) return say(error);
  sessionStorage.setItem('village-token', token);
  form.reset();
  (document.activeElement as HTMLElement).blur();
  start();
};

start();
requestAnimationFrame(function frame(nowMs) {
  requestAnimationFrame(frame);
  if (!client) return;
  client.update(nowMs);
  draw(canvas, client.view, client.player);
});
