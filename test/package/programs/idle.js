// A bare transport with the shortest idle timeout. It prints its port.
import { wsTransport } from '../../../dist/server/transport/ws.js';

const { port } = await wsTransport.listen({
  host: '127.0.0.1',
  port: 0,
  idleTimeoutSeconds: 8,
  maxFrameBytes: 1024,
  maxBufferedBytes: 1024,
  accept: () => ({ message() {}, closed() {} }),
});
console.log(String(port));
