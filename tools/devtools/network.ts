// The connection as it is, and the controls that make it worse.
import type { GameClient } from '../../client/game-client.ts';
import { element, write } from './dom.ts';
import { Graph } from './graph.ts';
import { Rates, type Section } from './section.ts';

const RATE_MS = 1000;

const SLIDERS = [
  { key: 'latencyMs', label: 'Added latency', max: 500, step: 5, unit: ' ms' },
  { key: 'jitterMs', label: 'Added jitter', max: 100, step: 5, unit: ' ms' },
  { key: 'lossPercent', label: 'Added loss', max: 30, step: 1, unit: '%' },
  { key: 'burstMs', label: 'In bursts of', max: 500, step: 10, unit: ' ms' },
] as const;

export function networkSection(client: GameClient): Section {
  const graphs = {
    roundTrip: new Graph('Round trip', 190, 100),
    loss: new Graph('Loss', 350, 5),
    bytes: new Graph('Bytes', 150, 4),
    rollbacks: new Graph('Rollbacks', 35, 10),
  };
  const [ahead, behind] = [element('output'), element('output')];
  const rates = new Rates(RATE_MS);
  let deepest = 0;
  /** Those of the last second, to go with the rate. */
  let depths: { atMs: number; depth: number }[] = [];
  return {
    title: 'Network',
    content: [
      ...Object.values(graphs).map((graph) => graph.element),
      element('p', {}, 'Predicted ahead', ahead),
      element('p', {}, 'Others drawn behind', behind),
    ],
    refresh(isShown, nowMs) {
      const { roundTripMs, transport, lossPercent, bytesIn, bytesOut, rollbacks, ...stats } = client.stats;
      rates.note(nowMs, Object.entries({ bytesIn, bytesOut, rollbacks }));
      const [down, up] = ['bytesIn', 'bytesOut'].map((name) => rates.perSecond(name) / 1000);
      graphs.roundTrip.add(roundTripMs, `${Math.round(roundTripMs)} ms`);
      graphs.loss.add(
        lossPercent,
        transport === 'datagrams' ? `${lossPercent.toFixed(1)}%` : 'hidden by the WebSocket',
      );
      graphs.bytes.add(down, `↓ ${down.toFixed(1)} ↑ ${up.toFixed(1)} kB/s`);
      depths = [...depths.filter(({ atMs }) => nowMs - atMs <= RATE_MS), { atMs: nowMs, depth: deepest }];
      const depth = Math.max(...depths.map((each) => each.depth));
      graphs.rollbacks.add(deepest, `${Math.round(rates.perSecond('rollbacks'))}/s, ${depth} ticks deep`);
      deepest = 0;
      if (!isShown) return;
      for (const graph of Object.values(graphs)) graph.draw();
      write(ahead, `${stats.predictionTicks} ticks`);
      write(behind, `${Math.round(stats.interpolationDelayMs)} ms`);
    },
    stop: client.onUpdate(() => {
      deepest = Math.max(deepest, client.stats.rollbackDepth);
    }),
  };
}

export function linkSection(client: GameClient): Section {
  const { link } = client;
  const sliders = SLIDERS.map(({ key, label, max, step, unit }) => {
    const output = element('output');
    const input = element('input', { type: 'range', name: key, max: String(max), step: String(step) });
    // The game's own code may set the link too.
    const show = () => {
      if (input.valueAsNumber !== link[key]) input.valueAsNumber = link[key];
      write(output, `${link[key]}${unit}`);
    };
    input.oninput = () => {
      link[key] = input.valueAsNumber;
      show();
    };
    // Before the output, since a label is for the first thing in it that can have one.
    return { row: element('label', { className: 'slider' }, element('span', {}, label), input, output), show };
  });
  const datagrams = element('input', { type: 'checkbox', name: 'datagrams' });
  const inUse = element('output');
  datagrams.onchange = () => {
    link.datagrams = datagrams.checked;
  };
  return {
    title: 'Make it worse',
    content: [...sliders.map(({ row }) => row), element('label', {}, datagrams, 'Use datagrams', inUse)],
    refresh() {
      const { canUseDatagrams, transport } = client.stats;
      for (const { show } of sliders) show();
      Object.assign(datagrams, { disabled: !canUseDatagrams, checked: canUseDatagrams && link.datagrams });
      write(inUse, !canUseDatagrams ? 'not offered' : transport === 'datagrams' ? 'in use' : 'on the WebSocket');
    },
  };
}
