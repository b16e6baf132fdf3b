// Games that are wrong on purpose.
import { component, defineGame, field, mut, query, resource, system } from 'retick';

const Position = component('Position', { x: field.fixed(0.01) });
export const Luck = resource('Luck', { steady: field.int(), value: field.float64() });

/** The fault is in the middle of the schedule, and a later system copies its result. */
export const brokenBy = (compute, { systems = [], ...settings } = {}) =>
  defineGame({
    name: 'broken',
    onJoin: (player) => void player.spawn(Position),
    systems: [
      system('culprit', { luck: mut(Luck) }, (context) => {
        context.luck.steady++;
        if (context.tick >= 20) context.luck.value = compute(context);
      }),
      system('bystander', { luck: Luck, all: query(mut(Position)) }, ({ luck, all }) =>
        all.each((position) => position.setIfNeq({ x: luck.value % 100 })),
      ),
      ...systems,
    ],
    ...settings,
  });
