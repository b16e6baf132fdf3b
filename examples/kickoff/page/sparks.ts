import * as THREE from 'three';
import { GLOW, SHINING } from './stadium.ts';

/** When there are more, the oldest go. */
const MAX_SPARKS = 1500;

/** Specks of light that fly apart, slow down and fade. */
export class Sparks extends THREE.Points {
  private readonly places = new THREE.BufferAttribute(new Float32Array(3 * MAX_SPARKS).fill(-1000), 3);
  private readonly colours = new THREE.BufferAttribute(new Float32Array(3 * MAX_SPARKS), 3);
  private readonly velocities = new Float32Array(3 * MAX_SPARKS);
  private readonly fadeSeconds = new Float32Array(MAX_SPARKS).fill(1);
  private next = 0;

  constructor(size: number) {
    super(undefined, new THREE.PointsMaterial({ size, map: GLOW, vertexColors: true, ...SHINING }));
    this.geometry.setAttribute('position', this.places).setAttribute('color', this.colours);
    this.frustumCulled = false;
  }

  burst(at: THREE.Vector3Like, colour: string, count: number, speed: number, seconds: number): void {
    const { r, g, b } = new THREE.Color(colour);
    for (let made = 0; made < count; made++) {
      const spark = this.next++ % MAX_SPARKS;
      this.places.setXYZ(spark, at.x, at.y, at.z);
      this.colours.setXYZ(spark, 2 * r, 2 * g, 2 * b);
      this.fadeSeconds[spark] = (seconds / 4) * (0.6 + Math.random());
      const velocity = new THREE.Vector3().randomDirection().multiplyScalar(speed * (0.3 + Math.random()));
      velocity.toArray(this.velocities, 3 * spark);
    }
  }

  update(dt: number): void {
    const [places, colours, drag] = [this.places.array, this.colours.array, Math.exp(-2 * dt)];
    for (let spark = 0; spark < MAX_SPARKS; spark++) {
      const [first, fade] = [3 * spark, Math.exp(-dt / this.fadeSeconds[spark])];
      for (let at = first; at < first + 3; at++) {
        places[at] += this.velocities[at] * dt;
        this.velocities[at] *= drag;
        colours[at] *= fade;
      }
      if (colours[first] + colours[first + 1] + colours[first + 2] < 0.02) places[first + 1] = -1000;
    }
    this.places.needsUpdate = this.colours.needsUpdate = true;
  }
}
