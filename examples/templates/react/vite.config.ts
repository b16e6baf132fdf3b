import react from '@vitejs/plugin-react';
import { retick } from 'retick/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [react(), retick({ server: 'src/server.ts' })],
});
