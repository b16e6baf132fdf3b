// How a client makes a data channel outside a page. Bundlers for browsers take dialler.ts instead: see `browser` in package.json.
import { writeDescription } from '../../shared/protocol/datagrams/channel.ts';
import { NativeChannel, type NativeLibrary } from '../../shared/protocol/datagrams/native-channel.ts';
import { type DialChannel, type DialHandlers, type DialledChannel, platformDialler as webDialler } from './dialler.ts';

/** The names are kept from bundlers, which would otherwise put the packages in a page. */
const importInNode = (...parts: string[]) => import(/* @vite-ignore */ /* webpackIgnore: true */ parts.join(''));

let library: Promise<NativeLibrary | undefined> | undefined;

/** The package keeps state for the whole process, so a second thread that loaded it would crash. */
const loadLibrary = async (): Promise<NativeLibrary | undefined> =>
  (await importInNode('node:', 'worker_threads')).isMainThread
    ? (await importInNode('node-', 'datachannel')).default
    : undefined;

function dialInNode(handlers: DialHandlers): DialledChannel {
  let channel: NativeChannel | undefined;
  let isClosed = false;
  const close = () => {
    isClosed = true;
    channel?.close();
  };
  const attempt = (step: () => void) => {
    try {
      if (!isClosed) step();
    } catch {
      close();
      handlers.closed();
    }
  };
  library ??= loadLibrary().catch(() => undefined);
  void library.then((loaded) =>
    attempt(() => {
      if (!loaded) return handlers.unsupported();
      channel = new NativeChannel(loaded, {}, handlers);
      handlers.offered(channel.credentials);
    }),
  );
  return {
    close,
    connect: (server, endpoint) => attempt(() => channel?.takeAnswer(writeDescription(server, endpoint))),
    send: (bytes) => channel?.send(bytes),
  };
}

/** On the platform's own WebRTC, or in Node on node-datachannel. Undefined where there is neither. */
export const platformDialler = (): DialChannel | undefined =>
  webDialler() ?? (globalThis.process?.versions?.node ? dialInNode : undefined);
