import { retick } from 'retick/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  // So that the built page also works behind a proxy, under a path such as /game/.
  base: './',
  plugins: [retick({ server: 'src/server.ts' })],
  // The physics engine is WebAssembly, and comes as one large script.
  build: { chunkSizeWarningLimit: 6000 },
});
