// What a development server adds to each page.
import { SERVER_TIMES } from '../../devtools/system-times.ts';
import type { FromPage, PageState, ToPage } from '../messages.ts';
import { Notice } from './notice.ts';

const RETRY_MS = 500;
const MAX_TEXT_LENGTH = 8000;

/** `scriptUrl` ends with the build that the page was served in, and is also the address of the server's socket. */
export function followServer(scriptUrl: string): void {
  const build = new URL(scriptUrl).search.slice(1);
  let socket: WebSocket;
  let isHalted = false;
  let isReloading = false;
  let unsent: FromPage | undefined;
  const send = (message: FromPage) => {
    unsent = socket.readyState === WebSocket.OPEN ? void socket.send(JSON.stringify(message)) : message;
  };
  const notice = new Notice((keepsWorlds) => send({ type: 'restart', keepsWorlds }));

  /** A client whose page is frozen hangs up, keeps its seat for as long as that lasts, and stores it for a reload. */
  const setHalted = (halts: boolean) => {
    if (halts || isHalted) document.dispatchEvent(new Event(halts ? 'freeze' : 'resume'));
    isHalted = halts;
  };

  const follow = (state: PageState) => {
    if (isReloading) return;
    isReloading = state.build !== build;
    setHalted(state.isHalted || isReloading);
    if (isReloading) location.reload();
    else notice.show(state);
  };

  const dial = () => {
    socket = new WebSocket(scriptUrl.replace('http', 'ws'));
    socket.onopen = () => unsent && send(unsent);
    socket.onclose = () => setTimeout(dial, RETRY_MS);
    socket.onmessage = ({ data }) => {
      const message: ToPage = JSON.parse(data);
      if ('state' in message) follow(message.state);
      else dispatchEvent(new CustomEvent(SERVER_TIMES, { detail: message.times }));
    };
  };
  dial();

  // A predicted system can throw in a page alone. It may do so in every frame.
  let lastStack: string | undefined;
  const noteError = (error: (Error & { system?: string; tick?: number }) | undefined) => {
    if (error?.name !== 'SystemError') return;
    const cause = error.cause instanceof Error ? error.cause : new Error(String(error.cause));
    const [message, stack] = [cause.message, String(cause.stack)].map((text) => text.slice(0, MAX_TEXT_LENGTH));
    if (stack !== lastStack)
      send({ type: 'threw', title: `${error.system} threw at tick ${error.tick}`, message, stack });
    lastStack = stack;
  };
  addEventListener('error', (event) => noteError(event.error));
  addEventListener('unhandledrejection', (event) => noteError(event.reason));
}
