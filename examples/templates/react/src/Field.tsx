// What moves in every frame goes on a canvas, and causes no render. Edit this while you play.
import { useRef } from 'react';
import { Owner, With } from 'retick';
import { useFrame } from 'retick/react';
import { Coin, Position, SIZE } from './game.ts';

const PIXELS = 1000;

export function Field() {
  const canvas = useRef<HTMLCanvasElement>(null);
  useFrame((view, client) => {
    const context = canvas.current?.getContext('2d');
    if (!context) return;
    const disc = ({ x, y }: { x: number; y: number }, radius: number, colour: string) => {
      context.fillStyle = colour;
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
    };
    context.setTransform(PIXELS / SIZE, 0, 0, PIXELS / SIZE, 0, 0);
    context.clearRect(0, 0, SIZE, SIZE);
    view.each(Position, With(Coin), (position) => disc(position, 0.3, '#ffd25e'));
    view.each(Position, Owner, (position, { player }) =>
      disc(position, 0.6, player === client.player ? '#5ee0c1' : '#ff7d8c'),
    );
  });
  return <canvas ref={canvas} width={PIXELS} height={PIXELS} />;
}
