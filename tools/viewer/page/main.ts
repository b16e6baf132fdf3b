// The viewer's entry point in the browser: it opens the recording, and ties the controls to the viewer.

import type { Game } from '../../../shared/game/game.ts';
import { Playback } from '../../../shared/replay/playback.ts';
import { Recording, type RecordingInfo } from '../../../shared/replay/recording.ts';
import { byId, fill } from './dom.ts';
import { Session } from './session.ts';
import { type Draw, Stage } from './stage.ts';
import { Timeline } from './timeline.ts';
import { Viewer } from './viewer.ts';

export interface ViewerSettings {
  readonly title: string;
  readonly bytes: number;
  /** As the server found it, which keeps the key. */
  readonly signature: RecordingInfo['signature'];
}

const KEYS = new Map([
  [' ', 'play'],
  ['ArrowLeft', 'back'],
  ['ArrowRight', 'forward'],
  ['Home', 'first'],
  ['End', 'last'],
  ['s', 'stepSystem'],
  ['c', 'continue'],
]);

async function read(offset: number, length: number): Promise<Uint8Array> {
  const response = await fetch(`recording?offset=${offset}&length=${length}`).catch(() => undefined);
  if (!response?.ok) throw new Error('The recording cannot be fetched. Is `retick replay view` still running?');
  return new Uint8Array(await response.arrayBuffer());
}

export async function startViewer(game: Game, draw: Draw | undefined, settings: ViewerSettings): Promise<void> {
  try {
    // The server has refused a damaged file already, unless it was told to salvage it.
    const recording = await Recording.open({ size: settings.bytes, read }, { salvage: true });
    const session = new Session(await Playback.start(game.blueprint, recording));
    const [stage, timeline] = [new Stage(game.blueprint, draw), new Timeline(recording)];
    const viewer = new Viewer(session, stage, settings.signature);
    showTitle(settings.title, recording.info);
    listenToControls(viewer, stage);
    listenToActions(viewer);
    new ResizeObserver(() => viewer.move(() => timeline.draw())).observe(stage.canvas);
    addEventListener('hashchange', () => followAddress(viewer));
    await followAddress(viewer);
    await timeline.scan().catch((error) => viewer.move(() => viewer.report(error)));
  } catch (error) {
    byId('notice').hidden = false;
    fill(byId('notice'), String(error));
  }
}

function showTitle(title: string, { game, gameVersion, room, startedAtMs, tickRate }: RecordingInfo): void {
  document.title = `${title} · Retick replay`;
  const started = startedAtMs > 0 && new Date(startedAtMs).toLocaleString();
  const parts = [`${game} ${gameVersion}`.trim(), room && `room ${room}`, `${tickRate} ticks a second`, started, title];
  fill(byId('about'), parts.filter(Boolean).join(' · '));
}

function followAddress(viewer: Viewer): Promise<void> {
  const [tick, entity] = ['tick', 'entity'].map((name) => new RegExp(`${name}=(\\d{1,16})`).exec(location.hash)?.[1]);
  viewer.selected = entity === undefined ? undefined : Number(entity);
  return viewer.seek(Number(tick ?? 0));
}

function listenToControls(viewer: Viewer, stage: Stage): void {
  const { session } = viewer;
  const [scrubber, tick] = [byId<HTMLInputElement>('scrubber'), byId<HTMLInputElement>('tick')];
  for (const input of [scrubber, tick]) Object.assign(input, { min: session.tick, max: session.endTick });
  scrubber.oninput = () => viewer.seek(Number(scrubber.value));
  tick.oninput = () => {
    viewer.isTypingTick = true;
  };
  tick.onchange = () => {
    viewer.isTypingTick = false;
    void (tick.value === '' ? viewer.move() : viewer.seek(Math.round(Number(tick.value))));
  };
  tick.onblur = () => {
    viewer.isTypingTick = false;
  };
  byId('filter').oninput = byId('picture').onchange = () => viewer.move();
  stage.canvas.onclick = (event) => {
    viewer.selected = stage.entityAt(event) ?? viewer.selected;
    void viewer.move();
  };
}

function listenToActions(viewer: Viewer): void {
  const { session } = viewer;
  const { tickRate } = session.playback.recording.info;
  const actions: Record<string, (isLong: boolean) => unknown> = {
    play: () => (viewer.isPlaying ? viewer.pauseAnd() : viewer.play()),
    back: (isLong) => viewer.pauseAnd(() => session.seek(session.tick - (isLong ? tickRate : 1))),
    forward: (isLong) => viewer.pauseAnd(() => (isLong ? session.seek(session.tick + tickRate) : session.finishTick())),
    first: () => viewer.seek(0),
    last: () => viewer.seek(Infinity),
    stepSystem: () => viewer.pauseAnd(() => session.stepSystem()),
    continue: () => viewer.pauseAnd(() => session.continue()),
  };
  addEventListener('click', ({ target, shiftKey, detail }) => {
    const button = (target as Element).closest('button');
    if (!button) return;
    const { action, entity, system } = button.dataset;
    // After a mouse click, Space should play and not press the same button again.
    if (detail > 0) button.blur();
    if (action) return void actions[action](shiftKey);
    if (entity) viewer.selected = Number(entity);
    if (system && !session.breakpoints.delete(system)) session.breakpoints.add(system);
    void viewer.move();
  });
  addEventListener('keydown', (event) => {
    const target = event.target as Element;
    const action = KEYS.get(event.key);
    const isTaken = target.matches('#filter, #tick, select') || (event.key === ' ' && target.matches('button'));
    if (!action || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[action](event.shiftKey);
  });
}
