import { readFile, realpath, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import type { Logger } from 'pino';
import { textResponse } from '../transport/reply.ts';
import type { HttpRequest, HttpResponse } from '../transport/transport.ts';
import { decodeSource, isSecretFile } from '../user-files.ts';
import { Asset, typeOf } from './asset.ts';
import { bundleForPage, withoutComments } from './bundle.ts';
import { FileCache, type Made, RECHECK_MS } from './file-cache.ts';
import { isReached, type Loaded, listPaths, namesInPage } from './reach.ts';
import { decodePath, namesIn } from './references.ts';
import { reasonToWithhold } from './withheld.ts';

/** Files are read whole, so larger ones belong on a web server. */
const MAX_FILE_BYTES = 64 << 20;
/** Larger JSON is data, and is not searched for names. */
const MAX_SEARCHED_JSON_BYTES = 1 << 20;
const MAX_WARNINGS = 1000;
const TYPESCRIPT = /\.[cm]?tsx?$/i;
/** The types that browsers are to read as UTF-8. */
const WEB_TEXT = /^(text\/(html|css|javascript)|application\/(manifest\+)?json)$/;
const UNNAMED = 'No page in the folder leads to it. If one should, name it there, as with <link rel="modulepreload">.';

interface Settings {
  readonly bundle?: typeof bundleForPage;
  readonly hasFailover?: boolean;
}

interface Resource {
  /** None for a file that is withheld. */
  readonly asset?: Asset;
  readonly inputs?: readonly string[];
  names?: Promise<readonly string[]>;
}

/** Video comes in `.ts` files too, as packets of 188 bytes that each begin with this one. */
const isVideo = (bytes: Uint8Array) => [0, 188, 376].every((at) => bytes[at] === 0x47);
const notFound = () => textResponse(404, 'Not found.');

/** Serves a folder. A page's request for `main.js`, where there is only `main.ts`, gets that, bundled. */
export class StaticFiles {
  private readonly root: string;
  private readonly log: Logger;
  private readonly bundle: typeof bundleForPage;
  private readonly hasFailover: boolean;
  private readonly cache = new FileCache<Resource>();
  private readonly warned = new Set<string>();
  /** What the pages reach, as far as that has been asked in the last moment. */
  private scan: { paths: Promise<Set<string>>; verdicts: Map<string, Promise<boolean>> } | undefined = undefined;

  private constructor(root: string, log: Logger, { bundle = bundleForPage, hasFailover = false }: Settings) {
    this.bundle = bundle;
    this.hasFailover = hasFailover;
    this.root = root;
    this.log = log;
  }

  static async open(folder: string, log: Logger, settings: Settings = {}): Promise<StaticFiles> {
    const found = await stat(folder).catch(() => undefined);
    if (!found?.isDirectory()) throw new Error(`The static folder ${folder} does not exist.`);
    return new StaticFiles(await realpath(folder), log, settings);
  }

  async respond({ path: rawPath, headers }: Pick<HttpRequest, 'path' | 'headers'>): Promise<HttpResponse> {
    const path = decodePath(rawPath.endsWith('/') ? `${rawPath}index.html` : rawPath)?.replace(/\/+/g, '/');
    // Hidden files and parent folders both start with a dot.
    if (!path?.startsWith('/') || /[/\\]\./.test(path)) return notFound();
    const found = await this.find(path);
    if (!found) return notFound();
    const { file, isSource } = found;
    if (isSource && !(await this.isReached(path))) return this.refuse(file, UNNAMED);
    const resource = await this.load(path, found).catch(() => undefined);
    if (!resource)
      return textResponse(
        500,
        `The ${isSource ? 'script could not be built' : 'file could not be read'}. The server log says why.`,
      );
    const { asset } = resource;
    if (asset && TYPESCRIPT.test(path) && !isVideo(asset.bytes) && !(await this.isReached(path)))
      return this.refuse(file, UNNAMED);
    return asset?.respond(headers) ?? notFound();
  }

  private async find(path: string): Promise<{ file: string; isSource: boolean } | undefined> {
    for (const each of path.endsWith('.js') ? [path, path.replace(/js$/, 'ts')] : [path]) {
      const file = await realpath(join(this.root, each)).catch(() => undefined);
      const stats = file?.startsWith(this.root + sep) ? await stat(file).catch(() => undefined) : undefined;
      if (!file || !stats?.isFile()) continue;
      if (isSecretFile(file, stats)) this.refuse(file, "It is one of the server's own keys.");
      else if (stats.size > MAX_FILE_BYTES) this.refuse(file, `It has more than ${MAX_FILE_BYTES} bytes.`);
      else return { file, isSource: each !== path };
    }
    return undefined;
  }

  private load(path: string, { file, isSource }: { file: string; isSource: boolean }): Promise<Resource> {
    const type = typeOf(path);
    return this.cache.get(`${type} ${file}`, () =>
      (isSource ? this.build(file) : this.read(file, type)).catch((err) => {
        this.log.error({ err, file }, isSource ? 'a script could not be built' : 'a file could not be read');
        throw err;
      }),
    );
  }

  private async build(source: string): Promise<Made<Resource>> {
    const { script, inputs } = await this.bundle(source, (file) => this.warnOfEncoding(file));
    const times = await Promise.all(
      inputs.map((file) =>
        stat(file).then(
          ({ mtimeMs }) => mtimeMs,
          () => 0,
        ),
      ),
    );
    const asset = await Asset.of(script, 'text/javascript; charset=utf-8', Math.max(...times));
    return { value: { asset, inputs }, bytes: script.length, files: inputs };
  }

  private async read(file: string, type: string): Promise<Made<Resource>> {
    const [{ mtimeMs }, stored] = await Promise.all([stat(file), readFile(file)]);
    const reason = await reasonToWithhold(file, stored, this.hasFailover);
    if (reason) {
      this.refuse(file, reason);
      return { value: {}, bytes: 0, files: [file] };
    }
    const source = WEB_TEXT.test(type) || type === 'text/plain' ? decodeSource(stored) : undefined;
    const bytes = source?.encoding === 'utf-16' && WEB_TEXT.test(type) ? Buffer.from(source.text) : stored;
    // Without a charset, the browser goes by what the file says of itself.
    if (source?.encoding === 'unknown') this.warnOfEncoding(file);
    const charset = source && source.encoding !== 'unknown' && type.startsWith('text/') ? '; charset=utf-8' : '';
    return { value: { asset: await Asset.of(bytes, type + charset, mtimeMs) }, bytes: bytes.length, files: [file] };
  }

  private isReached(path: string): Promise<boolean> {
    if (!this.scan) {
      const paths = listPaths(this.root);
      this.scan = { paths, verdicts: new Map() };
      void paths.then(() => setTimeout(() => (this.scan = undefined), RECHECK_MS).unref());
    }
    const { paths, verdicts } = this.scan;
    const verdict =
      verdicts.get(path) ?? paths.then((all) => isReached(path, this.root, all, (each) => this.search(each)));
    verdicts.set(path, verdict);
    return verdict;
  }

  private async search(path: string): Promise<Loaded | undefined> {
    const found = TYPESCRIPT.test(path) ? undefined : await this.find(path);
    const resource = found && (await this.load(path, found).catch(() => undefined));
    if (!resource?.asset) return undefined;
    const { bytes } = resource.asset;
    const findNames = async () => {
      if (/json$/i.test(path) && bytes.length > MAX_SEARCHED_JSON_BYTES) return [];
      const text = new TextDecoder().decode(bytes);
      if (/html?$/i.test(path)) return namesInPage(text);
      return namesIn(/\.m?js$/i.test(path) && !resource.inputs ? await withoutComments(text) : text);
    };
    resource.names ??= findNames();
    return { names: await resource.names, inputs: resource.inputs };
  }

  private refuse(file: string, detail: string): HttpResponse {
    this.warnOnce('a file was not served', file, detail);
    return notFound();
  }

  private warnOfEncoding(file: string): void {
    this.warnOnce('a file is not in UTF-8', file, 'Its letters may come out wrong. Save it as UTF-8.');
  }

  private warnOnce(message: string, file: string, detail: string): void {
    if (this.warned.size >= MAX_WARNINGS || this.warned.has(message + file)) return;
    this.warned.add(message + file);
    this.log.warn({ file, detail }, message);
  }
}
