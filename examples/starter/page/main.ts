// The server bundles this file when the page asks for main.js.
import { Owner, With } from 'retick';
import { connect } from 'retick/client';
import game, { Coin, Position, Score, SIZE } from '../game.ts';

const canvas = document.querySelector('canvas') as HTMLCanvasElement;
const context = canvas.getContext('2d') as CanvasRenderingContext2D;
const status = document.querySelector('#status') as HTMLElement;
const scale = canvas.width / SIZE;

const held = new Set<string>();
addEventListener('keydown', (event) => held.add(event.code));
addEventListener('keyup', (event) => held.delete(event.code));
addEventListener('blur', () => held.clear());
const axis = (less: string, more: string) => Number(held.has(more)) - Number(held.has(less));

const client = await connect(game, 'ws', {
  input: () => ({ x: axis('ArrowLeft', 'ArrowRight'), y: axis('ArrowUp', 'ArrowDown') }),
}).catch((error: Error) => {
  status.textContent = error.message;
  throw error;
});

const HELP = 'Arrow keys move. Open a second window for a second player.';
status.textContent = HELP;
client.onState((state, error) => {
  status.textContent = state === 'connected' ? HELP : `${state}: ${error?.message}`;
});

function disc({ x, y }: { x: number; y: number }, radius: number, colour: string, label = ''): void {
  context.fillStyle = colour;
  context.beginPath();
  context.arc(x * scale, y * scale, radius * scale, 0, 2 * Math.PI);
  context.fill();
  Object.assign(context, {
    fillStyle: '#10131c',
    font: 'bold 28px system-ui',
    textAlign: 'center',
    textBaseline: 'middle',
  });
  context.fillText(label, x * scale, y * scale);
}

function frame(nowMs: number): void {
  client.update(nowMs);
  context.clearRect(0, 0, canvas.width, canvas.height);
  client.view.each(Position, With(Coin), (position) => disc(position, 0.3, '#ffd25e'));
  client.view.each(Position, Score, Owner, (position, { coins }, { player }) => {
    disc(position, 0.6, player === client.player ? '#5ee0c1' : '#ff7d8c', String(coins));
  });
  requestAnimationFrame(frame);
}
requestAnimationFrame(frame);
