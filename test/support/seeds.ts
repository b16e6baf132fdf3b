/** Seeds from 1 up. Set RETICK_SEED_FACTOR to try that many times more than the suite has time for. */
export const seeds = (count) =>
  Array.from({ length: count * Number(process.env.RETICK_SEED_FACTOR ?? 1) }, (_, at) => at + 1);
