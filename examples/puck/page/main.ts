// Puck in a browser: connect, and then in each frame update and draw.
import { With } from 'retick';
import { Devices } from '../../common/devices.ts';
import { colour, ghost, type Point, through } from '../../common/paint.ts';
import { Panel } from '../../common/panel.ts';
import { Particles } from '../../common/particles.ts';
import { announce, eachFrame, find, prepare } from '../../common/screen.ts';
import { cameraFor, draw, PUCK_HUE, TEAMS } from '../draw.ts';
import game from '../game.ts';
import { Clack, Goal, MALLET_RADIUS, Position, PUCK_RADIUS, Puck, sideOf, TABLE } from '../state.ts';

/** How far ahead of the mallet the keys put its target. */
const KEY_STRIDE = 1;

const canvas = find<HTMLCanvasElement>('#game');
const devices = new Devices(canvas);
const panel = new Panel();
const particles = new Particles();
let mallet: Point | undefined;

/** The keys take over from the pointer until it moves again. */
function readTarget() {
  const { x, y } = devices.direction;
  if (mallet && (x || y)) {
    devices.pointer = undefined;
    return { x: mallet.x + x * KEY_STRIDE, y: mallet.y + y * KEY_STRIDE, isSet: true };
  }
  const { scale } = cameraFor({ width: canvas.clientWidth, height: canvas.clientHeight });
  return devices.pointer ? { x: devices.pointer.x / scale, y: devices.pointer.y / scale, isSet: true } : {};
}

const client = await panel.join(game, { joinOptions: { name: panel.name }, input: readTarget });

client.onEffect(Clack, ({ speed, ...at }) => particles.sparks(at, PUCK_HUE, 2 + speed / 2, 0.4 + speed / 25));
client.onEffect(Goal, ({ team, isWinner }, occurrence) => {
  const { name, hue } = TEAMS[team];
  const goal = { x: -sideOf(team) * TABLE.halfLength, y: 0 };
  particles.ring(goal, hue, 6, 800);
  particles.sparks(goal, hue, 60, 5);
  const banner = announce(isWinner ? `${name} wins` : `${name} scores`, colour(hue, 75), isWinner ? 3200 : 1400);
  // The goal was a prediction, and a save that this client had not heard of can undo it.
  occurrence.onSettled((isConfirmed) => isConfirmed || banner.cancel());
});

eachFrame((nowMs) => {
  client.update(nowMs);
  const { view, confirmed, player } = client;
  mallet = view.get(view.ownedBy(player)[0], Position)?.toObject();
  const [context, size] = prepare(canvas);
  draw(context, view, size);
  through(context, size, cameraFor(size), () => {
    view.each(Position, With(Puck), (position, puck) => particles.wake(puck, position, PUCK_HUE, 2 * PUCK_RADIUS));
    particles.draw(context);
    if (!panel.showsGhost) return;
    confirmed.each(Position, (at, entity) =>
      ghost(context, at, confirmed.has(entity, Puck) ? PUCK_RADIUS : MALLET_RADIUS),
    );
  });
});
