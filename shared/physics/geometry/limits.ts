// Within these, the engine's single precision neither overflows nor divides by zero.
export const MIN_LENGTH = 0.001;
export const MAX_LENGTH = 100_000;
export const MIN_MASS = 1e-6;
export const MAX_MASS = 1e9;
export const MAX_FORCE = 1e12;
/** Numbers in the `points` or the `indices` of a shape. */
export const MAX_POINTS = 1 << 22;
export const ALL_GROUPS = 0xffff;
