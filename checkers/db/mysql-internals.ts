// Every use of mysql2's undocumented internals is in this file. Because of them, mysql2's version is pinned in
// package.json, and test/integration/internals.test.ts fails when one of them changes.
import type { Socket } from 'node:net';
import type { Connection } from 'mysql2';
import type { Deadline } from '@/lib/io/net/deadline';
import { CLOSED, explain, Failure } from '@/lib/io/net/failure';
import { startTls, type Handshake } from '@/lib/io/net/tls/handshake';
import { guardSocket } from './socket-guard';

export class HandshakeFailure extends Failure {}

/** The parts of mysql2's connection that its own `startTLS` uses. */
interface Internals {
  stream: Socket;
  packetParser: { execute(bytes: Buffer): void };
  startTLS(done: (error?: unknown) => void): void;
}

/** mysql2's own handshake resumes sessions, and does not compare a certificate with an IP address. */
export function replaceHandshake(
  connection: Connection,
  host: string,
  handshake: Handshake,
  deadline: Deadline,
): void {
  const internals = connection as unknown as Internals;
  internals.startTLS = (done) => {
    // A handshake that fails closes the socket, which the driver would report first and without the cause.
    const plain = internals.stream.removeAllListeners('data').removeAllListeners('close');
    startTls(plain, host, handshake, deadline).then(
      (secure) => {
        guardSocket(secure, 'MySQL');
        internals.stream = secure
          .on('data', (bytes: Buffer) => internals.packetParser.execute(bytes))
          .on('error', (error) => connection.emit('error', error))
          .on('close', () => connection.emit('error', new Failure(CLOSED)));
        done();
      },
      (error: unknown) => {
        const { message, status } = explain(error);
        connection.emit('error', new HandshakeFailure(message, { status }));
      },
    );
  };
}
