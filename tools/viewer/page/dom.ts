// Elements are made from text nodes only, so nothing in a recording can become markup.

export type Child = Node | string | false | null | undefined | readonly Child[];

export const byId = <T extends HTMLElement = HTMLElement>(id: string): T => document.getElementById(id) as T;

const flat = (child: Child): (Node | string)[] =>
  Array.isArray(child) ? child.flatMap(flat) : child ? [child as Node | string] : [];

/** `selector` is a tag with classes, as in `div.row`. */
export function h(selector: string, attributes: Record<string, unknown>, ...children: Child[]): HTMLElement {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...flat(children));
  return element;
}

/** Sets an element's content, keeping the nodes that it can, so that focus and a click survive a redraw. */
export function fill(target: Element, ...children: Child[]): void {
  morphChildren(target, h('div', {}, children));
}

function morphChildren(target: Node, wanted: Node): void {
  const nodes = [...wanted.childNodes];
  for (const [at, node] of nodes.entries()) {
    const old = target.childNodes[at];
    if (!old) {
      target.appendChild(node);
    } else if (old instanceof Element && node instanceof Element && old.tagName === node.tagName) {
      for (const { name } of [...old.attributes]) if (!node.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of node.attributes)
        if (old.getAttribute(name) !== value) old.setAttribute(name, value);
      morphChildren(old, node);
    } else if (!old.isEqualNode(node)) {
      old.replaceWith(node);
    }
  }
  while (target.childNodes.length > nodes.length) target.lastChild?.remove();
}

export const colour = (name: string): string => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** The least of 1, 2 or 5 times a power of ten that is no less than `least`. */
export function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}
