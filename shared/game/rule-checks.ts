// The options that a game, an extension and a plugin share.
import { layoutOf } from '../ecs/types/components.ts';
import { checkFunction, checkInteger, checkKeys, checkNumber } from '../schema/options.ts';
import { isScalar, show } from '../schema/spec.ts';
import type { Interest } from './types.ts';

const LISTS = ['plugins', 'components', 'systems', 'observers'];
const CALLBACKS = ['setup', 'onJoin', 'onLeave', 'migrate'];
export const BOT = ['bot', 'botJoinOptions'];
export const RULES = [...LISTS, ...CALLBACKS, 'interest'];

export function checkRules(what: string, rules: { interest?: Interest }, keys: readonly string[]): void {
  checkKeys(what, rules, keys);
  for (const [key, value] of Object.entries(rules)) {
    if (value === undefined) continue;
    if ([...CALLBACKS, ...BOT].includes(key)) checkFunction(`${what}: ${key}`, value);
    if ([...LISTS, 'messages', 'effects'].includes(key) && !Array.isArray(value)) {
      throw new TypeError(`${what}: ${key} must be an array, but is ${show(value)}.`);
    }
  }
  if (rules.interest) checkInterest(rules.interest);
}

function checkInterest(interest: Interest): void {
  checkKeys('interest', interest, ['grid', 'reveal', 'hide', 'budgetBytes', 'priority']);
  for (const name of ['reveal', 'hide', 'priority'] as const) {
    if (interest[name] !== undefined) checkFunction(`interest.${name}`, interest[name]);
  }
  if (interest.budgetBytes !== undefined) checkInteger('interest.budgetBytes', interest.budgetBytes, 32, 1 << 24);
  const { grid } = interest;
  if (!grid) return;
  checkKeys('interest.grid', grid, ['position', 'radius', 'hysteresis']);
  checkNumber('interest.grid.radius', grid.radius, 1e-6, 1e12);
  checkNumber('interest.grid.hysteresis', grid.hysteresis ?? 0, 0, grid.radius);
  const layout = layoutOf(grid.position);
  if (layout.axis('x')?.name.includes('.')) return;
  const others = ['y', 'z'].filter((axis) => layout.spec.names.includes(axis));
  for (const axis of ['x', ...(others.length > 0 ? others : ['y'])]) {
    const { spec } = layout.column(axis);
    if (!isScalar(spec) || typeof spec.decode(0) !== 'number') {
      throw new TypeError(`interest.grid needs ${layout.name}.${axis} to be a number field, but it is a ${spec.kind}.`);
    }
  }
}
