import { component, defineGame, field } from 'retick';
import { expect, test } from 'vitest';
import { plotsOf } from '../../tools/viewer/page/plot.ts';

test('the viewer plots a 3D game from the side and from above', () => {
  const along = (name, ...axes) => component(name, Object.fromEntries(axes.map((axis) => [axis, field.fixed(0.1)])));
  const components = [along('Ground', 'x', 'z'), along('Line', 'x'), along('Position', 'x', 'y', 'z')];
  expect(plotsOf(defineGame({ name: 'space', components }).blueprint).map(({ title }) => title)).toEqual([
    'Plot of Position, x and y',
    'Plot of Position, x and z',
    'Plot of Ground',
  ]);
});
