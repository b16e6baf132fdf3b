// The game in Colyseus, in its quickest documented way: integer fields, and inputs as bare bytes.
import { Room, Server } from '@colyseus/core';
import { schema, t } from '@colyseus/schema';
import { WebSocketTransport } from '@colyseus/ws-transport';
import { clamp, DRONES, droneAt, ROOM_SIZE, SIDE, SNAPSHOT_RATE, SPEED, TICK_RATE } from './rules.js';

const SCALE = 100;
const INPUT = 0;
const Player = schema({ x: t.int16(), y: t.int16() }, 'Player');
const Drone = schema({ x: t.int16(), y: t.int16(), vx: t.int16(), vy: t.int16() }, 'Drone');
const State = schema({ players: t.map(Player), drones: t.array(Drone) }, 'State');

class Drones extends Room {
  maxClients = ROOM_SIZE;
  patchRate = 1000 / SNAPSHOT_RATE;
  #drones = [];
  #pilots = new Map();

  onCreate() {
    this.state = new State();
    for (let index = 0; index < DRONES; index++) {
      const values = Object.entries(droneAt(index)).map(([name, value]) => [name, value * SCALE]);
      this.#drones.push(Object.assign(new Drone(), Object.fromEntries(values)));
    }
    this.state.drones.push(...this.#drones);
    this.onMessageBytes(INPUT, (client, bytes) => {
      const pilot = this.#pilots.get(client);
      pilot.x = bytes[0] - 1;
      pilot.y = bytes[1] - 1;
    });
    this.setFixedTimestep(() => this.#step(1 / TICK_RATE), TICK_RATE);
  }

  onJoin(client) {
    const player = Object.assign(new Player(), { x: (SCALE * SIDE) / 2, y: (SCALE * SIDE) / 2 });
    this.state.players.set(client.sessionId, player);
    this.#pilots.set(client, { player, x: 0, y: 0 });
  }

  #step(dt) {
    for (const { player, x, y } of this.#pilots.values()) {
      player.x = Math.round(SCALE * clamp(player.x / SCALE + x * SPEED * dt));
      player.y = Math.round(SCALE * clamp(player.y / SCALE + y * SPEED * dt));
    }
    for (const drone of this.#drones) {
      drone.x = Math.round(drone.x + drone.vx * dt);
      drone.y = Math.round(drone.y + drone.vy * dt);
      if (drone.x < 0 || drone.x > SCALE * SIDE) drone.vx = -drone.vx;
      if (drone.y < 0 || drone.y > SCALE * SIDE) drone.vy = -drone.vy;
    }
  }
}

const transport = new WebSocketTransport();
const server = new Server({ transport, greet: false, gracefullyShutdown: false });
server.define('drones', Drones);
await server.listen(0, '127.0.0.1');
console.log(`ws://127.0.0.1:${transport.server.address().port}/ws`);
