// The roads, the talk and the leaderboard. Players' text enters the page only as `textContent`, so it is never markup.
import { type Client, listRooms } from 'retick/client';
import { LOBBY, Say, Travel, VILLAGES } from '../game/state.ts';

const MAX_LINES = 50;
const REFRESH_MS = 2000;

export const find = <T extends HTMLElement>(selector: string) => document.querySelector(selector) as T;
const item = (textContent: string) => Object.assign(document.createElement('li'), { textContent });
const titleOf = (room: string) => room[0].toUpperCase() + room.slice(1);

export function addLine({ name, text }: { name: string; text: string }): void {
  const lines = find('#lines');
  lines.append(item(name ? `${name}: ${text}` : text));
  if (lines.children.length > MAX_LINES) lines.children[0].remove();
  lines.scrollTop = lines.scrollHeight;
}

/** Returns a function that brings the panel up to date at once. */
export function startPanel(current: () => Client | undefined): () => void {
  const roads = ([LOBBY, ...VILLAGES] as const).map((to) => {
    const button = Object.assign(document.createElement('button'), { name: to, textContent: titleOf(to) });
    button.onclick = () => {
      current()?.send(Travel({ to }));
      // Or Space would press it again.
      button.blur();
    };
    return find('nav').appendChild(button);
  });

  find('#talk').onsubmit = (event) => {
    event.preventDefault();
    const input = find<HTMLInputElement>('#talk input');
    // A line that `send` does not take stays, to be tried again.
    if (input.value !== '' && !current()?.send(Say({ text: input.value }))) return;
    input.value = '';
    input.blur();
  };

  async function showNews(): Promise<void> {
    const [rooms, response] = await Promise.all([listRooms('ws'), fetch('api/leaderboard')]);
    const leaders: { name: string; harvests: number }[] = await response.json();
    find('#leaders').replaceChildren(...leaders.map(({ name, harvests }) => item(`${name} · ${harvests}`)));
    for (const button of roads) {
      const { players, details } = rooms.find(({ name }) => name === button.name) ?? {};
      const harvests = details && `${details.harvests} stored`;
      button.textContent = [titleOf(button.name), players && `${players} here`, harvests].filter(Boolean).join(' · ');
    }
  }

  const refresh = () => {
    for (const button of roads) button.disabled = button.name === current()?.room;
    // While the server is away, the last news stays.
    showNews().catch(() => {});
  };
  setInterval(refresh, REFRESH_MS);
  refresh();
  return refresh;
}
