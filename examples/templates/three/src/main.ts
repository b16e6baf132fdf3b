import { connect } from 'retick/client';
import { devtools } from 'retick/devtools';
import { WebGLRenderer } from 'three';
import game from './game.ts';
import { createScene } from './scene.ts';

const HELP = 'Arrow keys roll, and the space bar jumps. Open a second window for a second player.';
const status = document.querySelector('#status') as HTMLElement;

const held = new Set<string>();
addEventListener('keydown', (event) => held.add(event.code));
addEventListener('keyup', (event) => held.delete(event.code));
addEventListener('blur', () => held.clear());
const axis = (less: string, more: string) => Number(held.has(more)) - Number(held.has(less));

const client = await connect(game, 'ws', {
  input: () => ({ x: axis('ArrowLeft', 'ArrowRight'), z: axis('ArrowUp', 'ArrowDown') }),
}).catch((error: Error) => {
  status.textContent = error.message;
  throw error;
});
addEventListener('keydown', ({ code, repeat }) => code === 'Space' && !repeat && client.press('jump'));
status.textContent = HELP;
client.onState((state, error) => {
  status.textContent = state === 'connected' ? HELP : `${state}: ${error?.message}`;
});

const renderer = new WebGLRenderer({ canvas: document.querySelector('canvas') as HTMLCanvasElement, antialias: true });
renderer.shadowMap.enabled = true;
let scene = createScene(renderer);
renderer.setAnimationLoop((nowMs) => {
  client.update(nowMs);
  scene.draw(client.view, client.player);
});

if (import.meta.env.DEV) devtools(client, { isOpen: false });

// A save of scene.ts changes the picture, and the page plays on.
import.meta.hot?.accept('./scene.ts', (next) => {
  if (!next) return;
  scene.dispose();
  scene = next.createScene(renderer);
});
