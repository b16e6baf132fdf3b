import { retick } from 'retick/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [retick({ server: 'src/server.ts' })],
  // The physics engine is WebAssembly, and comes as one large script.
  build: { chunkSizeWarningLimit: 6000 },
});
