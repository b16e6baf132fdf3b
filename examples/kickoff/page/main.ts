// Kickoff in a browser: connect, and then in each frame update and draw.
import { vec3 } from 'retick';
import { Transform, Velocity } from 'retick/physics3d';
import { Devices } from '../../common/devices.ts';
import { Panel } from '../../common/panel.ts';
import { announce, eachFrame, find } from '../../common/screen.ts';
import { TEAMS } from '../draw.ts';
import game from '../game.ts';
import { Car, Goal, Match, Refuel, Thump } from '../state.ts';
import { listen } from './controls.ts';
import { drawHud } from './hud.ts';
import { Picture } from './picture.ts';
import { Sound } from './sound.ts';

const canvas = find<HTMLCanvasElement>('#game');
const panel = new Panel();
const devices = new Devices(canvas);
const sound = new Sound();
const picture = new Picture(canvas);
const { camera, sparks, fireballs } = picture;

let jump = () => {};
const input = listen(canvas, devices, { jump: () => jump(), camera: () => (camera.watchesBall = !camera.watchesBall) });
devices.onPress(['KeyL'], () => (picture.showsOutlines = !picture.showsOutlines));
devices.onPress(['KeyM'], () => (sound.isOn = !sound.isOn));

const client = await panel.join(game, { joinOptions: { name: panel.name }, input });
jump = () => client.press('jump');

client.onEffect(Thump, ({ at, speed, isShot }) => {
  const nearness = Math.min(1, 14 / camera.position.distanceTo(at));
  sparks.burst(at, isShot ? '#ffe9a8' : '#7f9fd0', speed * (isShot ? 3 : 1), 4 + speed / 2, 0.6);
  sound.play('triangle', isShot ? 260 : 130, 45, 0.2, Math.min(0.5, speed / 40) * nearness);
  if (nearness === 1) camera.shake = Math.min(0.3, speed / 100);
});
client.onEffect(Refuel, (_, { entity }) => {
  const at = client.view.get(entity, Transform)?.position;
  if (!at) return;
  sparks.burst(at, '#ffc21f', 50, 9, 0.8);
  if (camera.position.distanceTo(at) < 16) sound.play('sine', 420, 1300, 0.25, 0.15);
});
client.onEffect(Goal, ({ team, at, scorer, speed }, occurrence) => {
  const { name, colour } = TEAMS[team];
  fireballs.burst(at, colour, 400, 30, 2.2);
  sparks.burst(at, '#fff', 600, 50, 2.6);
  camera.shake = 0.9;
  sound.play('sine', 110, 25, 1.2, 0.6);
  for (const pitch of [220, 277, 330]) sound.play('sawtooth', pitch, pitch, 2.5, 0.08);
  const banner = announce(`${scorer || name} scores at ${Math.round(speed * 3.6)} km/h`, colour, 2600);
  // The goal was a prediction, and a save that this client had not heard of can undo it.
  occurrence.onSettled((isConfirmed) => isConfirmed || banner.cancel());
});

let last = { nowMs: 0, call: '' };
eachFrame((nowMs) => {
  client.update(nowMs);
  const { view, confirmed, player } = client;
  const [own] = view.ownedBy(player);
  picture.draw(view, panel.showsGhost ? confirmed : undefined, own, Math.min(0.25, (nowMs - last.nowMs) / 1000));
  const call = drawHud(view, own);
  const velocity = view.get(own, Velocity);
  sound.rev(velocity ? vec3.length(velocity.linear) : 0, view.get(own, Car)?.isBoosting ?? false);
  if (call !== last.call && view.resource(Match).phase === 'countdown') sound.play('square', 440, 440, 0.25, 0.05);
  if (call === '' && last.call === '1') sound.play('square', 880, 880, 0.6, 0.05);
  last = { nowMs, call };
});
