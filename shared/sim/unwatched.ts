let depth = 0;

/** Runs a library's code that reads a clock, where no result is known to depend on it. `synctest` does not warn of it. */
export function unwatched(run: () => void): void {
  depth++;
  try {
    run();
  } finally {
    depth--;
  }
}

export const isUnwatched = (): boolean => depth > 0;
