import * as THREE from 'three';

const [DISTANCE, HEIGHT] = [9.5, 4.2];

/** Follows a car from behind: looking where it goes or, as the ball camera, past it at the ball. */
export class ChaseCamera extends THREE.PerspectiveCamera {
  watchesBall = false;
  /** In metres. It dies down by itself. */
  shake = 0;
  private heading: number | undefined;
  private lift = 0;
  private readonly last = new THREE.Vector3();

  constructor() {
    super(66, 1, 0.5, 400);
    this.position.set(0, 34, 52);
    this.lookAt(0, 0, 0);
  }

  /** A car that is flipping points every way, so the camera then keeps its heading. */
  follow(car: THREE.Object3D, ball: THREE.Vector3, { isFlipping = false, isBoosting = false }, dt: number): void {
    const ease = (rate: number) => 1 - Math.exp(-rate * dt);
    const toBall = ball.clone().sub(car.position);
    const forward = new THREE.Vector3(isFlipping ? 0 : 1, 0, 0).applyQuaternion(car.quaternion);
    // After a goal the ball is under the place where it burst, which all turn to see.
    const look = this.watchesBall || ball.y < 0 ? toBall : forward;
    const [wanted, level] = [Math.atan2(look.z, look.x), Math.hypot(look.x, look.z)];
    if (this.heading === undefined || this.last.distanceTo(car.position) > 8 + 40 * dt) this.heading = wanted;
    const turn = Math.atan2(Math.sin(wanted - this.heading), Math.cos(wanted - this.heading));
    this.heading += turn * ease(7 * Math.min(1, level));
    this.last.copy(car.position);

    const ahead = new THREE.Vector3(Math.cos(this.heading), 0, Math.sin(this.heading));
    // It looks up after a high ball that is in front, as far as it can without losing the car.
    const isHigh = toBall.y > 0 && toBall.dot(ahead) > 0;
    const lift = isHigh ? Math.min(3.2, (12 * toBall.y) / (toBall.dot(ahead) + DISTANCE) - 1) : 0;
    this.lift += (Math.max(0, lift) - this.lift) * ease(4);
    this.position.copy(car.position).addScaledVector(ahead, -DISTANCE).y += HEIGHT;
    const focus = car.position.clone().addScaledVector(ahead, 6);
    this.lookAt(focus.setY(focus.y + 1.8 + this.lift));
    this.shake *= 1 - ease(5);
    this.position.addScaledVector(new THREE.Vector3().randomDirection(), this.shake);
    this.fov += ((isBoosting ? 76 : 66) - this.fov) * ease(4);
  }
}
