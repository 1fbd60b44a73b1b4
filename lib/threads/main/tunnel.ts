import type { Server } from 'node:http';
import { connect } from 'node:net';
import { pipeline, type Duplex } from 'node:stream';

/** Joins every CONNECT to one port on loopback, whatever host it names. The listener there checks who is calling. */
export function passConnectsTo(server: Server, port: number): void {
  server.on('connect', (_, socket: Duplex) => {
    const inner = connect({ port, host: '127.0.0.1', noDelay: true });
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    // A caller that never closes its half must not keep the socket.
    inner.once('close', () => socket.destroy());
    pipeline(socket, inner, socket, () => undefined);
  });
}
