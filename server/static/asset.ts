// One file's bytes as an HTTP resource: its type, its compressed forms, and the answers to conditional and range requests.
import { promisify } from 'node:util';
import { brotliCompress, constants, gzip } from 'node:zlib';
import mime from 'mime';
import type { RequestHeaders } from '../transport/headers.ts';
import type { HttpResponse } from '../transport/transport.ts';

const MIN_COMPRESSED_BYTES = 512;
/** Brotli's better levels take seconds on a large file, and its first visitor would wait for them. */
const MAX_THOROUGH_BYTES = 1 << 20;
const COMPRESSED_ALREADY = /^(image\/(?!svg|bmp|x-icon)|audio\/(?!wav)|video\/|font\/woff|application\/(g?zip|x-7z))/;

/** Where the registry has no type, or not the one that browsers expect. */
const TYPES: Record<string, string> = {
  ico: 'image/x-icon',
  glsl: 'text/plain',
  frag: 'text/plain',
  vert: 'text/plain',
  hdr: 'image/vnd.radiance',
};

const ENCODERS = {
  br: (bytes: Uint8Array) =>
    promisify(brotliCompress)(bytes, {
      params: { [constants.BROTLI_PARAM_QUALITY]: bytes.length > MAX_THOROUGH_BYTES ? 4 : 11 },
    }),
  gzip: (bytes: Uint8Array) => promisify(gzip)(bytes),
};
type Encoding = keyof typeof ENCODERS;

export function typeOf(path: string): string {
  const ending = /\.(\w+)$/.exec(path)?.[1].toLowerCase() ?? '';
  return (Object.hasOwn(TYPES, ending) ? TYPES[ending] : mime.getType(ending)) ?? 'application/octet-stream';
}

/** The one that the client rates highest, and Brotli among equals. */
function chooseEncoding(accepted = ''): Encoding | undefined {
  const ratings = new Map(
    accepted.split(',').map((item) => {
      const [name, quality = '1'] = item.toLowerCase().replace(/\s/g, '').split(';q=');
      return [name, Number(quality)];
    }),
  );
  const [br, gzip] = ['br', 'gzip'].map((name) => ratings.get(name) ?? ratings.get('*') ?? 0);
  return br > 0 && br >= gzip ? 'br' : gzip > 0 ? 'gzip' : undefined;
}

export class Asset {
  readonly bytes: Uint8Array;
  private readonly type: string;
  private readonly hash: string;
  private readonly modified: string;
  private readonly encoded: Partial<Record<Encoding, Promise<Uint8Array>>> = {};

  private constructor(bytes: Uint8Array, type: string, hash: string, modifiedMs: number) {
    this.bytes = bytes;
    this.type = type;
    this.hash = hash;
    this.modified = new Date(modifiedMs).toUTCString();
  }

  /** Its tag comes from its content, so every node of a cluster gives the same. Hashing is on another thread. */
  static async of(bytes: Uint8Array, type: string, modifiedMs: number): Promise<Asset> {
    const digest = await crypto.subtle.digest('SHA-256', bytes as Uint8Array<ArrayBuffer>);
    return new Asset(bytes, type, Buffer.from(digest, 0, 16).toString('hex'), modifiedMs);
  }

  async respond(request: RequestHeaders): Promise<HttpResponse> {
    const { bytes, type, hash, modified } = this;
    const isCompressible = bytes.length >= MIN_COMPRESSED_BYTES && !COMPRESSED_ALREADY.test(type);
    const range = this.rangeOf(request);
    const encoding = isCompressible && !range ? chooseEncoding(request['accept-encoding']) : undefined;
    const caching = {
      'Cache-Control': 'no-cache',
      ETag: `"${hash}${encoding ? `-${encoding}` : ''}"`,
      'Last-Modified': modified,
      ...(isCompressible && { Vary: 'Accept-Encoding' }),
    };
    // A proxy may have weakened the tag, or added to it. An earlier date is a change too, as after a rollback.
    const tags = request['if-none-match'];
    if (tags === undefined ? request['if-modified-since'] === modified : tags === '*' || tags.includes(hash))
      return { status: 304, headers: caching, body: '' };

    const headers = { ...caching, 'Content-Type': type, 'X-Content-Type-Options': 'nosniff', 'Accept-Ranges': 'bytes' };
    if (range) {
      const [start, end] = range;
      const isInside = start < end;
      const extent = `bytes ${isInside ? `${start}-${end - 1}` : '*'}/${bytes.length}`;
      return {
        status: isInside ? 206 : 416,
        headers: { ...headers, 'Content-Range': extent },
        body: bytes.subarray(start, end),
      };
    }
    if (!encoding) return { status: 200, headers, body: bytes };
    this.encoded[encoding] ??= ENCODERS[encoding](bytes);
    return { status: 200, headers: { ...headers, 'Content-Encoding': encoding }, body: await this.encoded[encoding] };
  }

  /** Browsers seek in sound and video with these. A request for several ranges gets the whole. */
  private rangeOf({ range = '', 'if-range': version }: RequestHeaders): [start: number, end: number] | undefined {
    const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(range) ?? [];
    const { length } = this.bytes;
    if (!(first || last) || (version && version !== `"${this.hash}"` && version !== this.modified)) return undefined;
    if (!first) return [Math.max(0, length - Number(last)), length];
    return [Number(first), last ? Math.min(length, Number(last) + 1) : length];
  }
}
