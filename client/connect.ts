import { show } from '../shared/schema/spec.ts';
import type { Fields } from '../shared/schema/types.ts';
import { blueprintOf } from '../shared/sim/game.ts';
import type { Game } from '../shared/sim/game-types.ts';
import { GameClient } from './game-client.ts';
import { realEnvironment } from './session/environment.ts';
import type { Client, ConnectOptions } from './types.ts';

/** A path is relative to the page, and `http` stands for `ws`. */
export function socketUrl(given: string): string {
  try {
    const url = new URL(given, globalThis.location?.href);
    if (/^(ws|http)s?:$/.test(url.protocol))
      return `${url.protocol.replace('http', 'ws')}//${url.host}${url.pathname === '/' ? '/ws' : url.pathname}${url.search}`;
  } catch {
    // The message below serves for both faults.
  }
  throw new TypeError(`${show(given)} is not a server's address. Give one like ws://localhost:3000/ws.`);
}

/** Joins a room. It resolves with the first snapshot, or rejects with a ConnectionError. */
export async function connect<I extends Fields, J extends Fields>(
  game: Game<I, J>,
  url: string,
  options: ConnectOptions<NoInfer<I>, NoInfer<J>> = {},
): Promise<Client<I>> {
  const client = new GameClient(blueprintOf(game).shared, socketUrl(url), options, await realEnvironment());
  await new Promise<void>((resolve, reject) => {
    const stop = client.onState((state, error) => {
      stop();
      if (state === 'connected') resolve();
      else reject(error);
    });
    client.session.connection.open();
  });
  return client;
}
