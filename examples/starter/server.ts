import { fileURLToPath } from 'node:url';
import { serve } from 'retick/server';
import game from './game.ts';

await serve(game, {
  port: Number(process.env.PORT ?? 3000),
  static: fileURLToPath(new URL('page', import.meta.url)),
});
