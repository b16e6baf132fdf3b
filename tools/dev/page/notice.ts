import { element, isolated } from '../../devtools/dom.ts';
import type { PageState, Problem } from '../messages.ts';

/** How long each line of a note stays. */
const LINE_MS = 4000;
const CHARACTERS_IN_A_LINE = 60;

const STYLE = `
:host { all: initial; position: fixed; z-index: 2147483647; }
section {
  position: fixed; box-sizing: border-box; border-radius: 8px; background: #11162a; color: #dde4fb;
  box-shadow: 0 8px 40px #000a; font: 13px/1.5 system-ui, sans-serif; overflow: auto; overflow-wrap: anywhere;
}
[role=alert] {
  inset: 8vh 0 auto; width: min(760px, 94vw); max-height: 84vh; margin: auto; padding: 20px 24px;
  border-top: 4px solid #ff7385;
}
[role=status] {
  inset: auto auto 14px 14px; display: flex; gap: 12px; align-items: center; max-width: min(560px, 90vw);
  max-height: 50vh; padding: 8px 12px; border: 1px solid #323d66;
}
h1 { margin: 0 0 8px; color: #ff9aa7; font-size: 14px; }
p { margin: 0; white-space: pre-wrap; }
h1 + p { font-size: 16px; color: #fff; }
code, pre { font: 12px/1.6 ui-monospace, monospace; }
code { display: block; margin-top: 14px; color: #4fd8fb; }
pre { margin: 6px 0 0; padding: 10px 0; border-radius: 6px; background: #080b18; color: #9aa6ca; overflow: auto; }
pre > * { display: block; padding: 0 12px; }
mark { background: #ff738526; color: #fff; }
footer { display: flex; flex-wrap: wrap; gap: 8px; align-items: center; margin-top: 16px; color: #9aa6ca; }
footer span { margin-right: auto; }
button {
  flex: none; padding: 4px 10px; border: 1px solid #323d66; border-radius: 5px; background: #1d2a52; color: #fff;
  font: inherit; cursor: pointer;
}
button:hover { background: #28396e; }`;

/** Shows a problem over the page, or else says for a moment what became of the world. */
export class Notice {
  private readonly root = isolated('retick-dev', STYLE);
  private readonly restart: (keepsWorlds: boolean) => void;
  private shown = '';
  private hasNoted = false;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(restart: (keepsWorlds: boolean) => void) {
    this.restart = restart;
  }

  show({ problem, notes, isHalted }: PageState): void {
    // One that was closed stays closed, until there is another.
    const key = problem ? JSON.stringify([problem.place, problem.message, isHalted]) : '';
    if (key !== this.shown) this.put(problem && this.problemPanel(problem, isHalted));
    this.shown = key;
    if (!problem && !this.hasNoted && notes.length > 0) this.note(notes.join('\n'));
    this.hasNoted = true;
  }

  private note(text: string): void {
    this.put(element('section', { role: 'status' }, element('p', {}, text), this.afreshButton()));
    this.timer = setTimeout(() => this.put(), LINE_MS * Math.ceil(text.length / CHARACTERS_IN_A_LINE));
  }

  private problemPanel({ title, message, place, excerpt }: Problem, isHalted: boolean): HTMLElement {
    const lines = excerpt?.split('\n').map((line) => element(line.startsWith('>') ? 'mark' : 'span', {}, line));
    const again = element('button', { onclick: () => this.restart(true) }, 'Go on from before it');
    return element(
      'section',
      { role: 'alert' },
      element('h1', {}, title),
      element('p', {}, message),
      place ? element('code', {}, place) : '',
      lines ? element('pre', {}, ...lines) : '',
      element(
        'footer',
        {},
        element('span', {}, 'Mend it and save.'),
        ...(isHalted ? [again, this.afreshButton()] : []),
        element('button', { onclick: () => this.put() }, 'Close'),
      ),
    );
  }

  private afreshButton(): HTMLElement {
    return element('button', { onclick: () => this.restart(false) }, 'Start afresh');
  }

  private put(panel?: HTMLElement): void {
    const { root } = this;
    clearTimeout(this.timer);
    root.replaceChildren(panel ?? '');
    if (panel) document.documentElement.append(root.host);
    else root.host.remove();
  }
}
