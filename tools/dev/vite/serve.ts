import type { IncomingMessage } from 'node:http';
import { dirname, relative } from 'node:path';
import type { Duplex } from 'node:stream';
import type { Plugin, ViteDevServer } from 'vite';
import { splitTarget } from '../../../server/transport/node-http.ts';
import { SOCKET_PATH } from '../../../server/transport/transport.ts';
import { type Builder, DevServer } from '../dev-server.ts';
import { SETTLE_MS } from '../watcher.ts';
import { ENVIRONMENT, type Project } from './project.ts';

function builderOf({ environments, config }: ViteDevServer, { entry, root }: Project): Builder {
  return {
    build: async () => ({ from: 'vite', path: entry, name: relative(root, entry) }),
    answer: async (question) => {
      const answer = await environments[ENVIRONMENT].hot.handleInvoke(JSON.parse(question));
      if (!('error' in answer)) return JSON.stringify(answer);
      const { name, message, stack, id, loc, plugin } = answer.error;
      return JSON.stringify({ error: { name, message, stack, id, loc, plugin } });
    },
    async findMap({ pathname }) {
      const module = await environments.client.moduleGraph.getModuleByUrl(pathname.replace(config.base, '/'));
      const map = module?.transformResult?.map;
      return module?.file && map && 'sources' in map ? { map, folder: dirname(module.file) } : undefined;
    },
    print: (level, text) => config.logger[level](`[retick] ${text}`, { timestamp: true }),
  };
}

/** Runs the game beside Vite's dev server, and on its port. */
export function servePlugin(project: Project): Plugin {
  /** By Vite's server, since one that restarts makes its successor before it closes. */
  const servers = new WeakMap<object, DevServer>();
  let latest: DevServer | undefined;
  let timer: NodeJS.Timeout | undefined;
  const isGames = ({ environments }: ViteDevServer, file: string) =>
    environments[ENVIRONMENT].moduleGraph.getModulesByFile(file) !== undefined;

  return {
    name: 'retick:serve',
    // Vitest reads the same configuration, and makes a server that no page will use.
    apply: (_, { command, isPreview }) => command === 'serve' && !isPreview && !process.env.VITEST,

    configureServer(server) {
      const { httpServer, config, middlewares } = server;
      if (!httpServer) throw new Error("retick/vite needs Vite's own server. Drop server.middlewareMode.");
      const dev = new DevServer(builderOf(server, project), config.base);
      servers.set(server.environments[ENVIRONMENT], dev);
      latest = dev;
      const inGame = (url = '/') => (url.startsWith(config.base) ? url.slice(config.base.length - 1) : url);
      httpServer.once('listening', () => dev.restart());
      httpServer.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) => {
        if (dev.pages.accept(request, socket, head) || !splitTarget(request).path.endsWith(SOCKET_PATH)) return;
        // Vite takes those of its own hot updates, and those that the user has it proxy.
        if (request.headers['sec-websocket-protocol']?.startsWith('vite-')) return;
        if (Object.keys(config.server.proxy ?? {}).some((prefix) => request.url?.startsWith(prefix))) return;
        void dev.forwardSocket(request, socket, head, inGame(request.url));
      });
      middlewares.use((request, response, next) => dev.pages.serveScript(request, response) || next());
      // After Vite's own files, but before its pages, whose addresses by now end in .html.
      return () =>
        middlewares.use((request, response, next) => {
          const isGamesOwn = /^\/(rooms|healthz|metrics)(\?|$)/.test(inGame(request.originalUrl));
          if (!isGamesOwn && splitTarget(request).path.endsWith('.html')) next();
          else void dev.forward(request, response, inGame(request.originalUrl));
        });
    },

    transformIndexHtml: {
      order: 'post',
      handler: () => latest && [{ tag: 'script', attrs: { type: 'module', async: true, src: latest.pages.scriptUrl } }],
    },

    hotUpdate({ file, server, type }) {
      const dev = servers.get(server.environments[ENVIRONMENT]);
      const { name } = this.environment;
      // A new file may be the one that a broken game is waiting for.
      const isAwaited = type === 'create' && dev?.pages.hasGameProblem === true;
      if (!isGames(server, file) && !isAwaited) return undefined;
      if (name === ENVIRONMENT) {
        // Its importers were transformed without knowing where it would be.
        if (isAwaited) this.environment.moduleGraph.invalidateAll();
        clearTimeout(timer);
        timer = setTimeout(() => dev?.restart(), SETTLE_MS);
      }
      // The pages reload once the server has the same rules, and not before.
      return name === ENVIRONMENT || name === 'client' ? [] : undefined;
    },

    perEnvironmentStartEndDuringDev: true,
    async buildEnd() {
      await servers.get(this.environment)?.close();
    },
  };
}
