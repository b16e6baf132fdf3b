// A game in which everything that a failover could lose, or do twice, is counted.
import { component, defineGame, field, message, mut, query, resource, system } from 'retick';

export const Controls = component('Controls', { x: field.int(-1, 1) });
export const Runner = component('Runner', { x: field.int() });
export const Till = resource('Till', {
  total: field.int(),
  wind: field.int(),
  joins: field.int(),
  leaves: field.int(),
});
export const Pay = message('Pay', { amount: field.int() });
export const Paid = message('Paid', { amount: field.int(), total: field.int() }, { from: 'server' });

/** Larger payments are only counted. A result has its tick stored at once, which would hide a payment that was lost. */
export const MAX_TOLD = 200;

export function makeGame({ gusts = 6, extra = [] } = {}) {
  const run = system('run', { runners: query(mut(Runner), Controls) }, ({ runners }) =>
    runners.each((runner, { x }) => {
      runner.x += x;
    }),
  );
  const count = system(
    'count',
    { payments: Pay, till: mut(Till) },
    ({ payments, till, world }) => {
      till.wind += world.random().int(1, gusts);
      payments.each(({ amount }, player) => {
        till.total += amount;
        if (amount > MAX_TOLD) return;
        world.tell('server', Paid({ amount, total: till.total }));
        if (player !== 'server') world.tell(player, Paid({ amount, total: till.total }));
      });
    },
    { on: 'server' },
  );
  return defineGame({
    name: 'relay',
    tickRate: 20,
    snapshotRate: 20,
    input: Controls,
    components: extra,
    messages: [Pay, Paid],
    systems: [run, count],
    onJoin(player, world) {
      world.resourceMut(Till).joins++;
      player.spawn(Runner());
    },
    onLeave: (_, world) => void world.resourceMut(Till).leaves++,
  });
}

export default makeGame();
