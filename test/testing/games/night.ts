import { defineGame, field, resource, system } from 'retick';

const Rules = resource('Rules', { isNight: field.bool() });

const howl = system('howl', { rules: Rules }, ({ rules }) => {
  if (rules.isNight) throw new Error('wolves');
});

export default defineGame({ name: 'night', roomOptions: Rules, systems: [howl] });
