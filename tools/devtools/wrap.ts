/**
 * Puts code around a method of one object, so that a page with no overlay carries no code for measuring. Returns a
 * function that takes it away, unless something else has been put around it since.
 */
export function wrap<Target, Name extends keyof Target>(
  target: Target,
  name: Name,
  around: (method: Target[Name]) => Target[Name],
): () => void {
  const method = target[name];
  const wrapped = around((method as () => unknown).bind(target) as Target[Name]);
  target[name] = wrapped;
  return () => {
    if (target[name] === wrapped) target[name] = method;
  };
}
