import { createRequire } from 'node:module';
import { expect, test, vi } from 'vitest';
import { chooseTransport, type TransportPreference } from '../../server/transport/choose.ts';
import { startServer } from './harness.ts';

const library = { App() {}, us_socket_local_port() {} };

function missing(): never {
  throw Object.assign(new Error('Cannot find module'), { code: 'MODULE_NOT_FOUND' });
}

test.each(['auto', 'uws'] as const)('%s prefers upstream', async (preference) => {
  const { transport, advice } = await chooseTransport(preference, () => library);
  expect([transport.name, advice]).toEqual(['uWebSockets.js', undefined]);
});

test.each([
  [undefined, '16384'],
  ['8192', '8192'],
])("upstream loads with Node's limit on headers, unless one is set: %s", async (given, expected) => {
  vi.stubEnv('UWS_HTTP_MAX_HEADERS_SIZE', given);
  let atLoad: string | undefined;
  await chooseTransport('uws', () => {
    atLoad = process.env.UWS_HTTP_MAX_HEADERS_SIZE;
    return library;
  });
  vi.unstubAllEnvs();
  expect(atLoad).toBe(expected);
});

test('the Truffle binary comes second, and its entry point is never loaded', async () => {
  const load = vi.fn((specifier: string) => (specifier.endsWith('.node') ? library : missing()));
  const { transport, advice } = await chooseTransport('auto', load);
  expect([transport.name, advice]).toEqual(['uWebSockets.js (Truffle build)', undefined]);
  expect(load.mock.calls.flat()).toEqual(['uWebSockets.js', expect.stringMatching(/^@trufflesuite\/.*\.node$/)]);
});

test('auto settles for ws, with one line on why and what to do', async () => {
  const { transport, advice } = await chooseTransport('auto', () => {
    throw new Error('Cannot load:\n\nGLIBC_2.38 not found');
  });
  expect(transport.name).toBe('ws');
  expect(advice).toMatch(/^.*GLIBC_2\.38.*npm install.*$/);
});

test('a package that is not the library is passed over', async () => {
  expect((await chooseTransport('auto', () => ({}))).transport.name).toBe('ws');
});

test('uws is an error when no build loads', async () => {
  await expect(chooseTransport('uws', missing)).rejects.toThrow(/No build of uWebSockets\.js loads.*npm install/);
});

test('ws loads no native code and gives no advice', async () => {
  const load = vi.fn();
  const { transport, advice } = await chooseTransport('ws', load);
  expect([transport.name, advice]).toEqual(['ws', undefined]);
  expect(load).not.toHaveBeenCalled();
});

test('an unknown preference is refused', async () => {
  await expect(chooseTransport('quic' as TransportPreference)).rejects.toThrow("'auto', 'uws' or 'ws'");
});

test('a client has its address on a release whose sockets forget it at the upgrade', async ({ skip }) => {
  const forgetful = (specifier: string) => {
    const real = createRequire(import.meta.url)(specifier);
    const none = () => new ArrayBuffer(0);
    const App = () => {
      const app = real.App();
      const ws = app.ws.bind(app);
      app.ws = (path, { open, ...behavior }) =>
        ws(path, { ...behavior, open: (socket) => open(Object.assign(socket, { getRemoteAddressAsText: none })) });
      return app;
    };
    return { ...real, App };
  };
  const { transport, advice } = await chooseTransport('auto', forgetful);
  if (advice) skip(advice);
  expect((await (await startServer(transport)).connect()).peer.socket.address).toBe('127.0.0.1');
});
