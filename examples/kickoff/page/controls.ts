// The keyboard, a gamepad and a finger, as one set of controls.
import type { Devices } from '../../common/devices.ts';
import { find } from '../../common/screen.ts';

/** Buttons in the standard layout of a gamepad. */
const PAD = { jump: 0, boost: 1, drift: 2, camera: 3, reverse: 6, throttle: 7 };

/** Returns the function that reads the controls which are held. `actions` are called for those that are pressed. */
export function listen(canvas: HTMLCanvasElement, devices: Devices, actions: { jump(): void; camera(): void }) {
  devices.onPress(['ShiftLeft', 'ShiftRight', 'KeyE'], () => {});
  devices.onPress(['Space'], actions.jump);
  devices.onPress(['KeyC'], actions.camera);

  // A finger on the picture drives. It steers by sliding sideways, and reverses by sliding down.
  let finger: { x: number; y: number; steer: number; throttle: number } | undefined;
  let isFiring = false;
  canvas.addEventListener('pointerdown', ({ pointerType, clientX: x, clientY: y }) => {
    if (pointerType !== 'mouse') finger = { x, y, steer: 0, throttle: 1 };
  });
  canvas.addEventListener('pointermove', ({ clientX, clientY }) => {
    if (finger) Object.assign(finger, { steer: (clientX - finger.x) / 50, throttle: clientY - finger.y > 60 ? -1 : 1 });
  });
  canvas.addEventListener('lostpointercapture', () => (finger = undefined));
  find('#jump').addEventListener('pointerdown', actions.jump);
  find('#fire').addEventListener('pointerdown', () => (isFiring = true));
  find('#fire').addEventListener('lostpointercapture', () => (isFiring = false));

  let before: boolean[] = [];
  return () => {
    const pad = navigator.getGamepads?.().find((each) => each?.mapping === 'standard');
    const down = pad?.buttons.map(({ pressed }) => pressed) ?? [];
    for (const action of ['jump', 'camera'] as const) if (down[PAD[action]] && !before[PAD[action]]) actions[action]();
    before = down;
    const stick = pad && Math.abs(pad.axes[0]) > 0.15 ? pad.axes[0] : 0;
    const { x, y } = devices.direction;
    return {
      throttle: -y || finger?.throttle || (down[PAD.throttle] ? 1 : down[PAD.reverse] ? -1 : 0),
      steer: x || finger?.steer || stick,
      boost: devices.isHeld('ShiftLeft', 'ShiftRight') || isFiring || down[PAD.boost] === true,
      drift: devices.isHeld('KeyE') || down[PAD.drift] === true,
    };
  };
}
