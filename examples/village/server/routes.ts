import { Hono } from 'hono';
import { MAX_NAME_LENGTH } from '../game/state.ts';
import { signIn } from './accounts.ts';
import type { Database } from './database.ts';

/** Any text will do, but for control characters and halves of characters. */
const isName = (name: unknown): name is string =>
  typeof name === 'string' &&
  name.length <= MAX_NAME_LENGTH &&
  name === name.trim() &&
  /^[^\p{Cc}\p{Cs}]+$/u.test(name);

export const routesOf = (database: Database) =>
  new Hono()
    .get('/api/leaderboard', (c) => c.json(database.leaders()))
    .post('/api/sign-in', async (c) => {
      const { name, password } = (await c.req.json().catch(() => undefined)) ?? {};
      if (!isName(name)) return c.json({ error: `A name has 1 to ${MAX_NAME_LENGTH} characters.` }, 400);
      if (typeof password !== 'string' || password.length < 8)
        return c.json({ error: 'A password has 8 characters or more.' }, 400);
      const token = await signIn(database, name, password);
      return token ? c.json({ token }) : c.json({ error: 'That name has another password.' }, 401);
    });
