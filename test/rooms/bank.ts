// A game in which players pay into a vault that outlasts them, and the server's code hears of each payment.
import { component, defineGame, field, message, mut, resource, system } from 'retick';
import { type ConnectOptions, connect } from 'retick/client';
import { type ServeOptions, serve } from 'retick/server';
import { onTestFinished } from 'vitest';
import { blueprintOf } from '../../shared/game/game.ts';
import { keepLog, VirtualServer } from '../server/virtual.ts';

export const Controls = component('Controls', { x: field.int(-1, 1) });
export const Customer = component('Customer', { user: field.string(), rating: field.int(), paid: field.int() });
export const Branch = resource('Branch', { town: field.string(16) });
export const Vault = resource('Vault', { total: field.int(), setups: field.int() });

/** A negative amount ends the room. */
export const Pay = message('Pay', { amount: field.int(), note: field.bytes(100_000) });
export const Grant = message('Grant', { amount: field.int() }, { from: 'server' });
export const Paid = message('Paid', { player: field.int(), amount: field.int() }, { from: 'server' });
export const Left = message('Left', { player: field.int(), paid: field.int() }, { from: 'server' });

export const pay = (amount: number, bytes = 0) => Pay({ amount, note: new Uint8Array(bytes) });

const count = system(
  'count',
  { payments: Pay, grants: Grant, vault: mut(Vault) },
  ({ payments, grants, vault, world }) => {
    const take = (player, amount) => {
      if (amount < 0) throw new Error('That is theft.');
      vault.total += amount;
      world.tell('server', Paid({ player, amount }));
    };
    payments.each(({ amount }, player) => {
      // This throws for a player who has left.
      world.getMut(world.ownedBy(player)[0], Customer).paid++;
      take(player, amount);
    });
    grants.each(({ amount }) => take(0, amount));
  },
  { on: 'server' },
);

export const bank = defineGame({
  name: 'bank',
  tickRate: 20,
  maxPlayers: 3,
  input: Controls,
  roomOptions: Branch,
  profile: { rating: field.int(0, 3000), secret: field.string() },
  components: [Customer],
  messages: [Pay, Grant, Paid, Left],
  systems: [count],
  setup: (world) => void world.resourceMut(Vault).setups++,
  onJoin: (player) => player.spawn(Customer({ user: player.userId, rating: player.profile.rating })),
  onLeave(player, world) {
    world.tell('server', Left({ player, paid: world.get(world.ownedBy(player)[0], Customer).paid }));
  },
});

export const customerOf = (world, player) => world.get(world.ownedBy(player)[0], Customer)?.toObject();

/** On a virtual clock, which moves on in small steps so that the promises of hooks settle in between. */
export class VirtualBank extends VirtualServer {
  constructor(settings = {}, seed = 0) {
    super({ blueprint: blueprintOf(bank), ...settings }, seed);
  }

  async settle(condition: () => unknown, timeoutMs = 60_000): Promise<void> {
    for (let waitedMs = 0; !condition(); waitedMs += 25) {
      if (waitedMs > timeoutMs) throw new Error(`This never came to hold: ${condition}`);
      await this.wait(25);
    }
  }

  /** Rejects with the ConnectionError of a client that is refused. */
  async seat(options = {}) {
    const client = this.dial({ room: 'main', ...options });
    await this.settle(() => client.state !== 'connecting');
    if (client.error) throw client.error;
    return client;
  }

  sleep = (delayMs: number) => new Promise<void>((resolve) => this.clock.after(delayMs, resolve));

  logged(message: string) {
    return this.log.lines.filter(({ msg }) => String(msg).includes(message));
  }
}

/** With real sockets. A token is its user's id. */
export async function startBank(options: ServeOptions = {}) {
  const { lines, logger } = keepLog();
  const limits = { maxOverrunMs: 600_000, maxLoadPercent: 100, handshakeTimeoutMs: 40_000, ...options.limits };
  const server = await serve(bank, { port: 0, logger, authenticate: ({ token }) => token, ...options, limits });
  onTestFinished(() => server.close());
  return Object.assign(server, { lines });
}

export async function visit(url: string, options: ConnectOptions = {}) {
  const client = await connect(bank, url, { token: 'ada', ...options });
  onTestFinished(() => client.leave());
  return client;
}
