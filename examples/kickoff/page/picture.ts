// Keeps a three.js scene in step with the client's view.
import type { Entity, ReadWorld, Ref } from 'retick';
import { Transform, Velocity } from 'retick/physics3d';
import * as THREE from 'three';
import { prepare } from '../../common/screen.ts';
import { physics } from '../arena.ts';
import { draw, TEAMS } from '../draw.ts';
import { Ball, Car, Driver, Pad, teamOf } from '../state.ts';
import { ChaseCamera } from './camera.ts';
import { CarModel, createBall, createGhost, createMarker, createShadow, dispose, PadModel } from './models.ts';
import { Sparks } from './sparks.ts';
import { createStadium } from './stadium.ts';

const SLOW_FRAME_SECONDS = 1 / 28;

function place(model: THREE.Object3D, { position, rotation: { x, y, z, w } }: Ref<typeof Transform>): void {
  model.position.copy(position);
  model.quaternion.set(x, y, z, w);
}

export class Picture {
  readonly camera = new ChaseCamera();
  readonly sparks = new Sparks(0.7);
  readonly fireballs = new Sparks(3.5);
  showsOutlines = false;
  private readonly canvas: HTMLCanvasElement;
  /** None in a browser without WebGL 2, which gets the view from above. */
  private readonly renderer: THREE.WebGLRenderer | undefined;
  /** Pixels for each of the page's. It goes down while frames are slow. */
  private sharpness = Math.min(2, devicePixelRatio);
  private slowSeconds = 0;
  private readonly scene = createStadium();
  private readonly ball = createBall();
  private readonly ballShadow = createShadow(6).add(createMarker());
  /** It points from the player's car to the ball, while that is out of sight. */
  private readonly arrow = new THREE.Mesh(
    new THREE.ConeGeometry(0.35, 1.1, 4).rotateX(Math.PI / 2).translate(0, 0, 3),
    new THREE.MeshLambertMaterial({ emissive: '#888' }),
  );
  private readonly outlines = new THREE.LineSegments(undefined, new THREE.LineBasicMaterial({ vertexColors: true }));
  /** A model that no frame asks for is taken away. */
  private readonly models = new Map<string, THREE.Object3D>();
  private readonly unused = new Set<string>();

  constructor(canvas: HTMLCanvasElement) {
    const context = canvas.getContext('webgl2', { antialias: true, alpha: false });
    this.canvas = canvas;
    this.renderer = context ? new THREE.WebGLRenderer({ canvas, context }) : undefined;
    this.outlines.frustumCulled = false;
    this.scene.add(this.ball, this.ballShadow, this.arrow, this.outlines, this.sparks, this.fireballs);
  }

  /** `confirmed` is drawn as ghosts, if it is given. */
  draw(view: ReadWorld, confirmed: ReadWorld | undefined, own: Entity | undefined, dt: number): void {
    if (!this.renderer) {
      const [context, size] = prepare(this.canvas);
      return draw(context, view, size, own);
    }
    for (const key of this.models.keys()) this.unused.add(key);
    this.drawBall(view);
    this.drawCars(view, own, dt);
    view.each(Pad, Transform, ({ refill }, transform, entity) => {
      const pad = this.model(`pad ${entity}`, () => new PadModel());
      place(pad, transform);
      pad.orb.visible = !refill.isRunning;
      pad.orb.rotation.y += 2 * dt;
    });
    confirmed?.each(Transform, (transform, entity) => {
      if (confirmed.has(entity, Pad) || transform.position.y < 0) return;
      place(
        this.model(`ghost ${entity}`, () => createGhost(confirmed.has(entity, Ball))),
        transform,
      );
    });
    for (const key of this.unused) {
      dispose(this.models.get(key) as THREE.Object3D);
      this.models.delete(key);
    }
    this.unused.clear();
    this.drawOutlines(view);
    for (const sparks of [this.sparks, this.fireballs]) sparks.update(dt);
    this.render(this.renderer, dt);
  }

  private model<T extends THREE.Object3D>(key: string, create: () => T): T {
    if (!this.unused.delete(key)) {
      const model = create();
      this.scene.add(model);
      this.models.set(key, model);
    }
    return this.models.get(key) as T;
  }

  private drawBall(view: ReadWorld): void {
    const { ball, ballShadow } = this;
    view.each(Ball, Transform, Velocity, (_, transform, { linear }) => {
      place(ball, transform);
      ball.visible = ballShadow.visible = ball.position.y > 0;
      ballShadow.position.copy(ball.position).y = 0.04;
      if (Math.hypot(linear.x, linear.y, linear.z) > 26) this.fireballs.burst(ball.position, '#35506e', 1, 1, 0.5);
    });
  }

  private drawCars(view: ReadWorld, own: Entity | undefined, dt: number): void {
    const { camera, ball, arrow } = this;
    arrow.visible = false;
    view.each(Driver, Car, Transform, Velocity, ({ seat, name }, car, transform, { linear }, entity) => {
      const { colour } = TEAMS[teamOf(seat)];
      const model = this.model(`car ${entity}`, () => new CarModel(colour, name));
      place(model, transform);
      const forward = new THREE.Vector3(1, 0, 0).applyQuaternion(model.quaternion);
      model.animate(forward.dot(linear) * dt, car.steering, car.isBoosting);
      model.tag.visible = entity !== own;
      this.model(`shadow ${entity}`, () => createShadow(6)).position.copy(model.position).y = 0.03;
      if (car.isBoosting) this.sparks.burst(forward.multiplyScalar(-2.4).add(model.position), colour, 3, 2.5, 0.6);
      if (entity !== own) return;

      const mood = { isFlipping: car.flip.isRunning, isBoosting: car.isBoosting };
      camera.follow(model, ball.position, mood, dt);
      camera.updateMatrixWorld();
      const { x, y, z } = ball.position.clone().project(camera);
      arrow.visible = ball.visible && Math.max(Math.abs(x), Math.abs(y), Math.abs(z)) > 1;
      arrow.position.copy(model.position).y += 0.8;
      arrow.lookAt(ball.position);
    });
  }

  private drawOutlines(view: ReadWorld): void {
    const { outlines } = this;
    outlines.visible = this.showsOutlines;
    if (!outlines.visible) return;
    const { vertices, colors } = physics.debugLines(view);
    outlines.geometry.dispose();
    outlines.geometry.setAttribute('position', new THREE.BufferAttribute(vertices, 3));
    outlines.geometry.setAttribute('color', new THREE.BufferAttribute(colors, 3));
  }

  private render(renderer: THREE.WebGLRenderer, dt: number): void {
    const { camera } = this;
    this.slowSeconds = Math.max(0, this.slowSeconds + (dt > SLOW_FRAME_SECONDS ? dt : -dt));
    if (this.slowSeconds > 1.5) [this.sharpness, this.slowSeconds] = [Math.max(0.5, this.sharpness * 0.75), 0];
    const { clientWidth, clientHeight, width, height } = renderer.domElement;
    const [across, down] = [clientWidth, clientHeight].map((length) => Math.round(length * this.sharpness));
    if (across !== width || down !== height) renderer.setSize(across, down, false);
    camera.aspect = across / down;
    // A tall screen gets a wider view, or it would show little but the car.
    camera.zoom = Math.min(1, camera.aspect);
    camera.updateProjectionMatrix();
    renderer.render(this.scene, camera);
  }
}
