// Building a panel that lives in someone else's page. Text only ever goes in as text, so a player's can never be markup.

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that it can be selected. */
export function write(target: Element, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** An element whose inside the page's styles do not reach. Its own are allowed under any content security policy. */
export function isolated(tag: string, style: string): ShadowRoot {
  const root = document.createElement(tag).attachShadow({ mode: 'open' });
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(style);
  root.adoptedStyleSheets = [sheet];
  return root;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A cleared context that draws in CSS pixels, sharp on any screen. */
export function freshContext(canvas: HTMLCanvasElement): [CanvasRenderingContext2D, Size] {
  const { clientWidth: width, clientHeight: height } = canvas;
  // Setting a size, even the same one, also undoes whatever state the last drawing left.
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  context.scale(devicePixelRatio, devicePixelRatio);
  return [context, { width, height }];
}
