// The game that both whole servers run: players steer among drones that bounce.
export const [ROOM_SIZE, DRONES, SIDE, SPEED] = [25, 75, 100, 12];
export const [TICK_RATE, SNAPSHOT_RATE] = [60, 30];

/** The same for both, and different for each drone. */
export const droneAt = (index) => ({
  x: (index * 37) % SIDE,
  y: (index * 61) % SIDE,
  vx: ((index * 7) % 41) - 20.5,
  vy: ((index * 11) % 41) - 20.5,
});

export const clamp = (value) => Math.min(SIDE, Math.max(0, value));
