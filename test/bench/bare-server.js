// The least that a server can do with the same sockets: one timer sends every client the same bytes, and whatever
// arrives is only counted.
import { createRequire } from 'node:module';

const [messageBytes, messagesPerSecond] = process.argv.slice(2).map(Number);
const binary = `uws_${process.platform}_${process.arch}_${process.versions.modules}.node`;
const uws = createRequire(import.meta.url)(`@trufflesuite/uws-js-unofficial/binaries/${binary}`);
const EXCLUSIVE_PORT = 1;

const sockets = new Set();
const message = new Uint8Array(messageBytes);
let dueMs = performance.now();

function sendAll() {
  for (const socket of sockets) socket.send(message, true);
  dueMs += 1000 / messagesPerSecond;
  setTimeout(sendAll, Math.max(0, dueMs - performance.now()));
}

uws
  .App()
  .ws('/ws', {
    open: (socket) => sockets.add(Object.assign(socket, { received: 0 })),
    message(socket, bytes) {
      socket.received += bytes.byteLength;
    },
    close: (socket) => sockets.delete(socket),
  })
  .listen('127.0.0.1', 0, EXCLUSIVE_PORT, (token) => {
    console.log(`ws://127.0.0.1:${uws.us_socket_local_port(token)}/ws`);
    sendAll();
  });
