// The side panel: it makes the connection worse on request, and shows what the netcode does about it.
import { explain } from 'retick';
import type { Client, ClientStats } from 'retick/client';
import { Graph } from './graph.ts';
import { find, write } from './screen.ts';
import { STYLE } from './style.ts';

const SAMPLE_MS = 125;
/** Bytes are averaged over this many samples, since they come in lumps. */
const RATE_SAMPLES = 4;

const MARKUP = `
<p id="state" role="status" data-state="connecting">connecting</p>
<form id="join">
  <label>Name <input name="name" maxlength="16" placeholder="Anyone" autocomplete="off"></label>
  <label>Room <input name="room" autocomplete="off"></label>
  <button>Join</button>
</form>
<h2>Make it worse</h2>
<label>
  Added latency <output id="latency-text"></output>
  <input id="latency" name="latency" form="join" type="range" max="500" step="5" value="0">
</label>
<label>
  Added jitter <output id="jitter-text"></output>
  <input id="jitter" name="jitter" form="join" type="range" max="100" step="5" value="0">
</label>
<label class="tick"><input id="ghost" type="checkbox" checked> Show where the server has it</label>
<h2>Watch it cope</h2>
<figure id="round-trip">Round trip <output></output><canvas></canvas></figure>
<figure id="bytes">Bytes <output></output><canvas></canvas></figure>
<figure id="rollback">Rollback depth <output></output><canvas></canvas></figure>
<p>Predicted ahead <output id="ahead"></output></p>
<p>Mispredictions <output id="mispredictions"></output></p>
<p id="explanation"></p>`;

export class Panel {
  /** From the page's address, as in `?room=den&name=Ada&latency=150&jitter=20`. */
  readonly room: string;
  readonly name: string;
  private readonly graphs = {
    roundTrip: new Graph('round-trip', 190, 100),
    bytes: new Graph('bytes', 150, 4),
    rollback: new Graph('rollback', 35, 10),
  };
  private readonly past: { atMs: number; stats: ClientStats }[] = [];
  private deepest = 0;
  private explanation = '';

  constructor() {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLE);
    document.adoptedStyleSheets = [sheet];
    find('aside header').insertAdjacentHTML('afterend', MARKUP);
    const asked = new URLSearchParams(location.search);
    this.room = input('[name=room]').value = asked.get('room') || 'lobby';
    this.name = input('[name=name]').value = (asked.get('name') ?? '').slice(0, 16);
    for (const id of ['latency', 'jitter']) input(`#${id}`).value = asked.get(id) ?? '0';
    // After a click on one of these, the keys go back to the game. Reached by Tab, it keeps them.
    for (const id of ['#latency', '#jitter', '#ghost']) {
      find(id).addEventListener('pointerup', () => setTimeout(() => find(id).blur()));
    }
  }

  get showsGhost(): boolean {
    return input('#ghost').checked;
  }

  /** Waits for the client, and shows the state of its connection from then on. */
  async follow<C extends Pick<Client, 'link' | 'leave' | 'onState' | 'onMisprediction'>>(joining: Promise<C>) {
    const client = await joining.catch((error: Error) => {
      showState('closed', error);
      throw error;
    });
    showState('connected');
    client.onState(showState);
    client.onMisprediction((difference) => {
      this.explanation = explain(difference);
    });
    for (const id of ['latency', 'jitter'] as const) {
      const slider = input(`#${id}`);
      const apply = () => {
        client.link[`${id}Ms`] = slider.valueAsNumber;
        write(find(`#${id}-text`), `${slider.value} ms`);
      };
      slider.addEventListener('input', apply);
      apply();
    }
    // A reload keeps the seat, but another name or room needs a new one.
    find('#join').addEventListener('submit', () => client.leave());
    addEventListener('pageshow', (event) => event.persisted && location.reload());
    // To try things in the browser's console.
    Object.assign(window, { client });
    return client;
  }

  /** Call in every frame, after `client.update`. */
  update(stats: ClientStats, nowMs: number): void {
    const { graphs, past } = this;
    this.deepest = Math.max(this.deepest, stats.rollbackDepth);
    if (nowMs - (past.at(-1)?.atMs ?? -Infinity) < SAMPLE_MS) return;
    if (past.push({ atMs: nowMs, stats }) > RATE_SAMPLES + 1) past.shift();
    const rate = (name: 'bytesIn' | 'bytesOut') => (stats[name] - past[0].stats[name]) / (nowMs - past[0].atMs || 1);
    graphs.roundTrip.add(stats.roundTripMs, `${Math.round(stats.roundTripMs)} ms`);
    graphs.bytes.add(rate('bytesIn'), `↓ ${rate('bytesIn').toFixed(1)} ↑ ${rate('bytesOut').toFixed(1)} kB/s`);
    graphs.rollback.add(this.deepest, `${this.deepest} ticks`);
    this.deepest = 0;
    write(find('#ahead'), `${stats.predictionTicks} ticks`);
    write(find('#mispredictions'), String(stats.mispredictions));
    write(find('#explanation'), this.explanation);
  }
}

const input = (selector: string) => find<HTMLInputElement>(selector);

function showState(state: string, error?: Error): void {
  find('#state').dataset.state = state;
  write(find('#state'), error && state !== 'connected' ? `${state}: ${error.message}` : state);
}
