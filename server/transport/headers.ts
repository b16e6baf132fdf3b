/** A request's headers, by their names in lower case. Repeats are joined in order, as HTTP says. */
export type RequestHeaders = Readonly<Record<string, string | undefined>>;

/**
 * `list` has names and values in turn. The libraries' own lookups keep only the first or the last of a repeated
 * header, and a client can forge an `X-Forwarded-For` ahead of its proxy's.
 */
export function joinHeaders(list: readonly string[]): RequestHeaders {
  const headers: Record<string, string | undefined> = Object.create(null);
  for (let at = 0; at < list.length; at += 2) {
    const name = list[at].toLowerCase();
    const before = headers[name];
    headers[name] = before === undefined ? list[at + 1] : `${before}${name === 'cookie' ? ';' : ','} ${list[at + 1]}`;
  }
  return headers;
}
