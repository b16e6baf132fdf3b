// The picture: a mesh for each body in the view. Edit this while you play.
import { type Entity, Owner, optional, type PlayerId } from 'retick';
import type { View } from 'retick/client';
import { Transform } from 'retick/physics3d';
import * as three from 'three';
import { BALL_RADIUS, CRATE, FLOOR } from './game.ts';

const COLOURS = { sky: '#10131c', floor: '#36415f', crate: '#ffc46b', own: '#5ee0c1', other: '#ff7d8c' };

export function createScene(renderer: three.WebGLRenderer) {
  const geometries = {
    floor: new three.BoxGeometry(FLOOR.x, FLOOR.y, FLOOR.z),
    crate: new three.BoxGeometry(CRATE.x, CRATE.y, CRATE.z),
    // With flat faces, so that it is seen to roll.
    ball: new three.IcosahedronGeometry(BALL_RADIUS, 1),
  };
  const paint = (color: string) => new three.MeshStandardMaterial({ color, flatShading: true });
  const materials = {
    floor: paint(COLOURS.floor),
    crate: paint(COLOURS.crate),
    own: paint(COLOURS.own),
    other: paint(COLOURS.other),
  };

  const scene = new three.Scene();
  scene.background = new three.Color(COLOURS.sky);
  const add = (geometry: three.BufferGeometry, material: three.Material) => {
    const mesh = new three.Mesh(geometry, material);
    mesh.castShadow = mesh.receiveShadow = true;
    scene.add(mesh);
    return mesh;
  };
  add(geometries.floor, materials.floor).position.y = -FLOOR.y / 2;
  const sun = new three.DirectionalLight('#fff', 2.2);
  sun.position.set(8, 16, 10);
  sun.castShadow = true;
  sun.shadow.mapSize.set(1024, 1024);
  sun.shadow.normalBias = 0.04;
  Object.assign(sun.shadow.camera, { left: -15, right: 15, top: 15, bottom: -15 });
  scene.add(sun, new three.HemisphereLight('#cfe0ff', '#20263a', 1.2));
  const camera = new three.PerspectiveCamera(45);
  camera.position.set(0, 13, 22);
  camera.lookAt(0, -1, 0);

  const meshes = new Map<Entity, three.Mesh>();
  const size = new three.Vector2();

  function draw(view: View, player: PlayerId): void {
    for (const { entity } of view.gone) {
      meshes.get(entity)?.removeFromParent();
      meshes.delete(entity);
    }
    view.each(Transform, optional(Owner), ({ position, rotation }, owner, entity) => {
      const mesh =
        meshes.get(entity) ??
        (owner
          ? add(geometries.ball, owner.player === player ? materials.own : materials.other)
          : add(geometries.crate, materials.crate));
      meshes.set(entity, mesh);
      mesh.position.copy(position);
      mesh.quaternion.copy(rotation);
    });
    renderer.getSize(size);
    if (size.x !== innerWidth || size.y !== innerHeight)
      renderer.setDrawingBufferSize(innerWidth, innerHeight, devicePixelRatio);
    camera.aspect = innerWidth / innerHeight;
    camera.updateProjectionMatrix();
    renderer.render(scene, camera);
  }

  function dispose(): void {
    for (const each of [sun, ...Object.values(geometries), ...Object.values(materials)]) each.dispose();
  }

  return { draw, dispose };
}
