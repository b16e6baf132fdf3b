import { show } from '../schema/spec.ts';
import { checkRules, RULES } from './rule-checks.ts';
import type { Plugin, PluginDefinition, Rules } from './types.ts';

/** Bundles a part of a game as one value, to be listed in the `plugins` of `defineGame`, `extend` or another plugin. */
export function plugin(name: string, definition: PluginDefinition): Plugin {
  if (typeof name !== 'string' || !/^[\w.-]{1,56}$/.test(name)) {
    throw new TypeError(
      `A plugin's name must be 1 to 56 letters, digits, dots, dashes or underscores, but is ${show(name)}.`,
    );
  }
  checkRules(`Plugin ${name}`, definition, [...RULES, 'messages', 'effects', 'version']);
  if (typeof (definition.version ?? '') !== 'string')
    throw new TypeError(`The version of plugin ${name} must be a string, but is ${show(definition.version)}.`);
  return { kind: 'plugin', name, definition: { ...definition, plugins: [...(definition.plugins ?? [])] } };
}

/** Rules, each after the plugins that it lists. A plugin comes once, where it is first met; `met` has those so far. */
export function withPlugins(listed: readonly Rules[], met: Set<Plugin>): PluginDefinition[] {
  const expand = (each: Plugin): PluginDefinition[] => {
    if (each?.kind !== 'plugin') {
      const hint = typeof each === 'function' ? ' Call it to get its plugin.' : '';
      throw new TypeError(`Each of a game's plugins must be made with plugin(), but one is ${show(each)}.${hint}`);
    }
    if (met.has(each)) return [];
    // Retick's own have no name.
    if (each.name !== '' && [...met].some(({ name }) => name === each.name))
      throw new Error(`Two different plugins are called ${each.name}. Make it once, and share it.`);
    met.add(each);
    return withPlugins([each.definition], met);
  };
  return listed.flatMap((rules) => [...(rules.plugins ?? []).flatMap(expand), rules]);
}
