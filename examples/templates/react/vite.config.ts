import react from '@vitejs/plugin-react';
import { retick } from 'retick/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  // So that the built page also works behind a proxy, under a path such as /game/.
  base: './',
  plugins: [react(), retick({ server: 'src/server.ts' })],
});
