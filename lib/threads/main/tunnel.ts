import { setMaxListeners } from 'node:events';
import type { Server } from 'node:http';
import { connect } from 'node:net';
import { pipeline, type Duplex } from 'node:stream';

/**
 * Joins every CONNECT to one port on loopback, whatever host it names. The listener there checks who is calling.
 * The connections end with `closing`, since the server would wait for them for ever.
 */
export function passConnectsTo(server: Server, port: number, closing: AbortSignal): void {
  setMaxListeners(0, closing);
  server.on('connect', (_, socket: Duplex) => {
    const inner = connect({ port, host: '127.0.0.1', noDelay: true, signal: closing });
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    // A caller that never closes its half must not keep the socket.
    inner.once('close', () => socket.destroy());
    pipeline(socket, inner, socket, () => undefined);
  });
}
