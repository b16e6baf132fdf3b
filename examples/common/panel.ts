// The side panel: who and where to play, and Retick's overlay.
import type { Fields, Game } from 'retick';
import { type ConnectedClient, type ConnectOptions, connect, type LinkConditions } from 'retick/client';
import { devtools } from 'retick/devtools';
import { find, write } from './screen.ts';
import { STYLE } from './style.ts';

const MARKUP = `
<form id="join">
  <label>Name <input name="name" maxlength="16" placeholder="Anyone" autocomplete="off"></label>
  <label>Room <input name="room" autocomplete="off"></label>
  <button>Join</button>
</form>
<label class="tick"><input id="ghost" type="checkbox" checked> Show where the server has it</label>
<p id="state" role="status">connecting</p>
<div id="devtools"></div>`;

export class Panel {
  /** From the page's address, as in `?room=den&name=Ada&latency=150&jitter=20&loss=5&datagrams=0`. */
  readonly room: string;
  readonly name: string;
  readonly link: LinkConditions;
  /** With `?offline`, or in a page that was built for a static host, the room runs in the page. */
  readonly isOffline: boolean;

  constructor() {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLE);
    document.adoptedStyleSheets = [sheet];
    find('aside header').insertAdjacentHTML('afterend', MARKUP);
    const asked = new URLSearchParams(location.search);
    const number = (name: string, max: number) => Math.min(max, Math.max(0, Number(asked.get(name)) || 0));
    this.room = input('[name=room]').value = asked.get('room') || 'lobby';
    this.name = input('[name=name]').value = (asked.get('name') ?? '').slice(0, 16);
    this.isOffline = asked.has('offline') || 'offline' in document.documentElement.dataset;
    this.link = {
      latencyMs: number('latency', 500),
      jitterMs: number('jitter', 100),
      lossPercent: number('loss', 30),
      datagrams: asked.get('datagrams') !== '0',
    };
    // After a click on it, the keys go back to the game. Reached by Tab, it keeps them.
    find('#ghost').addEventListener('pointerup', () => setTimeout(() => find('#ghost').blur()));
  }

  get showsGhost(): boolean {
    return input('#ghost').checked;
  }

  /** Joins the room that the page's address names, and shows the client's netcode from then on. */
  async join<I extends Fields, J extends Fields>(
    game: Game<I, J>,
    given: ConnectOptions<NoInfer<I>, NoInfer<J>>,
  ): Promise<ConnectedClient<I>> {
    const options = { room: this.room, link: this.link, ...given };
    const joining: Promise<ConnectedClient<I>> = this.isOffline
      ? import('retick/local').then(({ connectLocal }) => connectLocal(game, options))
      : connect(game, 'ws', options);
    const client = await joining.catch((error: Error) => {
      write(find('#state'), `closed: ${error.message}`);
      throw error;
    });
    find('#state').remove();
    devtools(client, { parent: find('#devtools') });
    find<HTMLFormElement>('#join').addEventListener('formdata', ({ formData }) => {
      const { latencyMs, jitterMs, lossPercent, datagrams } = client.link;
      for (const [name, value] of Object.entries({ latency: latencyMs, jitter: jitterMs, loss: lossPercent }))
        if (value > 0) formData.set(name, String(value));
      if (!datagrams) formData.set('datagrams', '0');
      if (this.isOffline) formData.set('offline', '');
    });
    // A reload keeps the seat, but another name or room needs a new one.
    find('#join').addEventListener('submit', () => client.leave());
    addEventListener('pageshow', (event) => event.persisted && location.reload());
    // To try things in the browser's console.
    Object.assign(window, { client });
    return client;
  }
}

const input = (selector: string) => find<HTMLInputElement>(selector);
