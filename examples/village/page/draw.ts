import { Owner, type PlayerId, type ReadWorld } from 'retick';
import { Cottage, Granary, HALF_SIZE, isRipe, Place, Plot, Position, standsOn, Villager } from '../game/state.ts';

export function draw(canvas: HTMLCanvasElement, view: ReadWorld, me: PlayerId): void {
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  const scale = canvas.width / (2 * HALF_SIZE.x);
  const fill = (colour: string, trace: () => void) => {
    context.setTransform(scale, 0, 0, scale, canvas.width / 2, canvas.height / 2);
    context.fillStyle = colour;
    context.beginPath();
    trace();
    context.fill();
  };
  const box = (colour: string, x: number, y: number, width: number, height: number) =>
    fill(colour, () => context.rect(x - width / 2, y - height / 2, width, height));
  const disc = (colour: string, x: number, y: number, radius: number) =>
    fill(colour, () => context.arc(x, y, radius, 0, 2 * Math.PI));
  const label = (text: string, x: number, y: number) => {
    context.resetTransform();
    Object.assign(context, { font: '600 22px system-ui', textAlign: 'center', lineWidth: 5, lineJoin: 'round' });
    Object.assign(context, { fillStyle: 'white', strokeStyle: '#2c3a1f' });
    for (const paint of ['strokeText', 'fillText'] as const)
      context[paint](text, (x + HALF_SIZE.x) * scale, (y + HALF_SIZE.y) * scale, 5 * scale);
  };

  box('#86b05f', 0, 0, 2 * HALF_SIZE.x, 2 * HALF_SIZE.y);
  if (view.resource(Place).isLobby) {
    box('#d8c393', 0, 0, 2 * HALF_SIZE.x, 3);
    box('#d8c393', 0, 0, 3, 2 * HALF_SIZE.y);
    label('Choose a road', 0, 0.1);
  } else {
    box('#d8c393', -9.5, 0, 5, 3);
    disc('#b5772f', 9, 0, 1.4);
    disc('#e2b455', 9, 0, 1.2);
    label(`Granary: ${view.resource(Granary).harvests}`, 9, 0.1);
  }

  const standing = view.get(view.ownedBy(me)[0] ?? null, Position)?.toObject();
  view.each(Plot, Position, (plot, { x, y }) => {
    if (standing && standsOn(standing, { x, y })) box('#fff3c4', x, y, 2, 2);
    box('#6d4c30', x, y, 1.8, 1.8);
    if (!plot.isSown) return;
    for (const across of [-0.42, 0.42])
      for (const down of [-0.42, 0.42])
        disc(isRipe(plot) ? '#f39a2b' : '#a5dc6e', x + across, y + down, 0.08 + 0.24 * plot.growth.fraction);
  });
  view.each(Cottage, Position, ({ builder }, { x, y }) => {
    box('#f3e6c8', x, y + 0.2, 1.7, 1.1);
    box('#6d4c30', x, y + 0.4, 0.4, 0.7);
    fill('#a8452f', () => {
      context.moveTo(x - 1.1, y - 0.3);
      context.lineTo(x, y - 1.2);
      context.lineTo(x + 1.1, y - 0.3);
    });
    label(builder, x, y + 1.2);
  });
  view.each(Villager, Position, Owner, ({ name, harvests }, { x, y }, { player }) => {
    disc('white', x, y, 0.46);
    disc(player === me ? '#2f6fb5' : '#b5476b', x, y, 0.39);
    label(`${name} · ${harvests}`, x, y - 0.65);
  });
}
