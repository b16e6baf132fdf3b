// Where the bytes and the time go.
import type { GameClient } from '../../client/game-client.ts';
import type { Seated } from '../../client/session/session.ts';
import type { LocalRoom } from '../local/local-room.ts';
import { element, write } from './dom.ts';
import { Rates, type Section, Table } from './section.ts';
import { SERVER_TIMES, SystemTimer, type Times } from './system-times.ts';
import { wrap } from './wrap.ts';

const RATE_MS = 2000;
/** A page's clock is coarser than most systems, so their times are means over this long. */
const TIMING_MS = 1000;
/** No component can have this name. */
const THE_REST = '(headers, spawns, messages)';
/** What a component takes to say that nothing has changed. */
const EMPTY_SECTION_BITS = 2;

export function bytesSection(client: GameClient): Section {
  const { confirmed } = client.session.seated as Seated;
  const totals = new Map<string, number>();
  const count = (name: string, bytes: number) => totals.set(name, (totals.get(name) ?? 0) + bytes);
  const unwrapAll = [
    wrap(confirmed, 'apply', (apply) => (bytes) => {
      count(THE_REST, bytes.length);
      return apply(bytes);
    }),
    wrap(confirmed, 'readRows', (readRows) => (input, codec) => {
      const before = input.bitsLeft;
      readRows(input, codec);
      const bytes = (before - input.bitsLeft - EMPTY_SECTION_BITS) / 8;
      count(codec.table.layout.name, bytes);
      count(THE_REST, -bytes);
    }),
  ];
  const rates = new Rates(RATE_MS);
  const table = new Table('In snapshots', 'B/s');
  return {
    title: 'Bytes by component',
    content: [table.element],
    refresh(isShown, nowMs) {
      rates.note(nowMs, totals);
      if (!isShown) return;
      const rows = Array.from(totals.keys(), (name) => ({ name, rate: rates.perSecond(name) }))
        .filter(({ rate }) => rate > 0)
        .sort((a, b) => b.rate - a.rate);
      const total = rows.reduce((sum, { rate }) => sum + rate, 0);
      table.fill(
        rows.map(({ name, rate }) => [name, String(Math.ceil(rate))]),
        rows.map(({ rate }) => rate / total),
      );
    },
    stop() {
      for (const unwrap of unwrapAll) unwrap();
    },
  };
}

export function systemsSection(client: GameClient & { host?: LocalRoom }): Section {
  const table = new Table('µs in a tick', 'Client', 'Server');
  const hint = element('small');
  const localRoom = client.host?.room.room.simulation;
  let timers: { client: SystemTimer; room: SystemTimer | undefined } | undefined;
  let told: Times | undefined;
  let dueMs = 0;
  const hear = (event: Event) => {
    told = new Map(Object.entries((event as CustomEvent<Record<string, Times>>).detail)).get(client.room);
  };
  const stopTiming = () => {
    timers?.client.stop();
    timers?.room?.stop();
    timers = undefined;
  };
  addEventListener(SERVER_TIMES, hear);
  return {
    title: 'Time by system',
    content: [table.element, hint],
    refresh(isShown, nowMs) {
      // A client that resumes may start a new prediction.
      const { simulation } = client.predictor;
      if (!isShown || timers?.client.simulation !== simulation) stopTiming();
      if (!isShown || (timers && nowMs < dueMs)) return;
      dueMs = timers ? nowMs + TIMING_MS : nowMs;
      timers ??= { client: new SystemTimer(simulation), room: localRoom && new SystemTimer(localRoom) };
      const [here, there] = [new Map(timers.client.take()), new Map(timers.room?.take() ?? told)];
      const names = [...new Set([...there.keys(), ...here.keys()])];
      // As in a pause. The last figures stay.
      if (names.length === 0) return;
      const costs = names.map((name) => there.get(name) ?? here.get(name) ?? 0);
      const total = costs.reduce((sum, cost) => sum + cost, 0);
      const text = (durationMs?: number) => (durationMs === undefined ? '–' : String(Math.round(durationMs * 1000)));
      table.fill(
        names.map((name) => [name, text(here.get(name)), text(there.get(name))]),
        costs.map((cost) => cost / total),
      );
      write(hint, there.size > 0 ? '' : 'A server tells its own only under retick dev or retick/vite.');
    },
    stop() {
      stopTiming();
      removeEventListener(SERVER_TIMES, hear);
    },
  };
}
