// Which files a page or script names. Any string counts, since a worker, a worklet or a loader of the page's own may
// be given it. Where part of a name is computed, `*` stands for that part.
import { posix } from 'node:path';

const ENDING = String.raw`\.(?:m?js|[cm]?tsx?|json|webmanifest)`;
const NAME = new RegExp(String.raw`(?<=["'\x60=])([^"'\x60<>=?#\n]{0,200}?${ENDING})(?=["'\x60?#\s>])`, 'gi');
/** `${level}`, `" + level + "`, and the `base + "` of a name that begins with a variable. */
const INTERPOLATION = /\$\{[^{}`]{0,200}\}/g;
const CONCATENATION = /["'`]\s*\+\s*[\w$(][^"'`;,\n]{0,80}?\+\s*["'`]/g;
const COMPUTED_START = /(?<=[\w$)\]]\s{0,4})\+\s*(["'`])/g;

export function namesIn(text: string): string[] {
  const marked = text.replace(INTERPOLATION, '*').replace(CONCATENATION, '*').replace(COMPUTED_START, '$1*');
  // What lies between a closing quote and the next opening one is code, so the plain text is searched as well.
  const names = [text, marked].flatMap((each) => [...each.matchAll(NAME)].map(([, name]) => name.trim()));
  return [...new Set(names.map((name) => decodePath(name.replaceAll('\\/', '/')) ?? name))];
}

export function decodePath(path: string): string | undefined {
  try {
    return decodeURIComponent(path);
  } catch {
    return undefined;
  }
}

export interface Match {
  readonly path: string;
  /** False if the name fixes neither the file nor its folder, so that it may fit a file that was never meant. */
  readonly isCertain: boolean;
}

/**
 * Those of `paths` that a name can mean. It is relative to any of `bases`, or else the start of its address is not
 * known here: a host, a proxy's prefix, or a variable.
 */
export function matchesOf(name: string, bases: readonly string[], paths: ReadonlySet<string>): Match[] {
  const local = name.replace(/^(\w+:)?\/\/[^/]*/, '');
  const isComputed = local.includes('*');
  const fitting = (pattern: string, start: string) => {
    if (start === '^' && !pattern.includes('*')) return paths.has(pattern) ? [pattern] : [];
    const source = pattern.replace(/[.+?^${}()|[\]\\]/g, '\\$&').replace(/\*+/g, '[^/]*');
    const expression = new RegExp(`${start}${source}$`);
    return [...paths].filter((path) => expression.test(path));
  };
  const isSpecific = !isComputed || /\w[^/]*\/|\w.*\*/.test(local.replace(/\.\w+$/, ''));
  const attempts = [bases.map((base) => posix.resolve(base, local))];
  for (let rest = local; rest.startsWith('/') && rest.lastIndexOf('/') > 0; attempts.push([rest]))
    rest = rest.slice(rest.indexOf('/', 1));
  for (const candidates of attempts) {
    const found = candidates.flatMap((candidate) => fitting(candidate, '^'));
    if (found.length > 0) return found.map((path) => ({ path, isCertain: isSpecific }));
  }
  if (local.startsWith('/')) return [];
  const tail = local.replace(/^([.*]*\/)+/, '');
  const deeper = fitting(tail, '/').map((path) => ({ path, isCertain: isSpecific && tail.includes('/') }));
  // An import map may have put another folder in the place of this one.
  const file = posix.basename(tail);
  return deeper.length > 0 || file.includes('*')
    ? deeper
    : fitting(file, '/').map((path) => ({ path, isCertain: false }));
}
