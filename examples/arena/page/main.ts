// The arena in a browser: connect, and then in each frame update and draw.
import { Devices } from '../../common/devices.ts';
import { ghost, through } from '../../common/paint.ts';
import { Panel } from '../../common/panel.ts';
import { eachFrame, find, prepare } from '../../common/screen.ts';
import { draw } from '../draw.ts';
import { SHIP_RADIUS } from '../flight.ts';
import game from '../game.ts';
import { SIGHT } from '../map.ts';
import { Position, shipOf } from '../state.ts';
import { Fireworks } from './fireworks.ts';
import { Hud } from './hud.ts';

const canvas = find<HTMLCanvasElement>('#game');
const devices = new Devices(canvas);
const panel = new Panel();

const client = await panel.join(game, {
  joinOptions: { name: panel.name },
  // `?bots=off` makes a room with no bots.
  roomOptions: new URLSearchParams(location.search).get('bots') === 'off' ? { ships: 0 } : {},
  input: () => ({
    ...devices.direction,
    // The camera keeps the ship in the middle.
    aim: devices.pointer ? Math.atan2(devices.pointer.y, devices.pointer.x) : 0,
    fire: devices.isHeld('Mouse0'),
  }),
});
devices.onPress(['Mouse2', 'KeyE'], () => client.press('rail'));
devices.onPress(['Space'], () => client.press('dash'));

const fireworks = new Fireworks(client);
const hud = new Hud(client);

eachFrame((nowMs) => {
  client.update(nowMs);
  const { view, confirmed, player } = client;
  const ship = shipOf(view, player);
  const { x, y } = view.get(ship, Position) ?? { x: 0, y: 0 };
  const [context, size] = prepare(canvas);
  // On any screen, the corners are as far as the server lets a player see.
  const scale = Math.hypot(size.width, size.height) / 2 / SIGHT;
  const camera = { x: x + fireworks.shake(), y: y + fireworks.shake(), scale };

  draw(context, view, size, camera);
  through(context, size, camera, () => {
    fireworks.draw(context);
    const onServer = confirmed.get(ship, Position);
    if (onServer && panel.showsGhost) ghost(context, onServer, SHIP_RADIUS + 0.25);
  });
  hud.update(ship);
});
