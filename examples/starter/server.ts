import { fileURLToPath } from 'node:url';
import { serve } from 'retick/server';
import game from './game.ts';

const server = await serve(game, {
  port: Number(process.env.PORT ?? 3000),
  host: process.env.RETICK_HOST,
  static: fileURLToPath(new URL('page', import.meta.url)),
});

// A host that stops the server lets its matches go on for a moment. Ctrl-C does not wait.
process.on('SIGTERM', () => server.close({ drainMs: 5000 }));
process.on('SIGINT', () => server.close());
