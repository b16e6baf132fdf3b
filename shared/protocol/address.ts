export const MAX_URL_LENGTH = 1024;

/** The socket that a parsed URL names, if it names one: `http` stands for `ws`, and no path for `/ws`. */
export function socketUrl(url: Record<'protocol' | 'host' | 'pathname' | 'search', string>): string | undefined {
  if (!/^(ws|http)s?:$/.test(url.protocol)) return undefined;
  return `${url.protocol.replace('http', 'ws')}//${url.host}${url.pathname === '/' ? '/ws' : url.pathname}${url.search}`;
}
