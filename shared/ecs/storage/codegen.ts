let isAllowed: boolean | undefined;
let count = 0;

/**
 * Compiles `body`, which returns a value and sees the names in `scope`. Returns nothing where the page's content
 * security policy forbids that; each caller has a slower path with the same results.
 *
 * Bodies are built from numbers and checked identifiers only.
 */
export function generate<T>(scope: Record<string, unknown>, body: string): T | undefined {
  if (isAllowed === false) return undefined;
  // Parameters that are never assigned let the optimiser inline what they hold, and cost less code than constants. The
  // count stops the engine from sharing one body's type feedback among all that have the same text.
  const source = `'use strict'; /* ${count++} */ ${body}`;
  try {
    const build = new Function(...Object.keys(scope), source);
    isAllowed = true;
    return build(...Object.values(scope));
  } catch (error) {
    if (isAllowed || error instanceof SyntaxError) throw error;
    isAllowed = false;
    return undefined;
  }
}
