// Every use of pg's undocumented internals is in this file. Because of them, pg's version is pinned in package.json,
// and test/integration/internals.test.ts fails when one of them changes.
import type { Socket } from 'node:net';
import type { Client } from 'pg';

/** What a second connection needs in order to cancel this one's query. */
export interface CancelKey {
  processID: number;
  secretKey: number;
}

export interface LoginObserver {
  /** The server asks for a login. This is called before pg answers it. */
  onRequest(method: 'password' | 'md5' | 'scram-sha-256', mechanisms: string[]): void;
  /** The server has proved by SCRAM that it knows the password too. */
  onScramFinished(): void;
  onCancelKey(key: CancelKey): void;
}

/** pg calls `connect` on the socket that it is given. Ours is connected already, since we negotiate TLS ourselves. */
export function asUnconnected(socket: Socket): Socket {
  socket.connect = () => {
    process.nextTick(() => socket.emit('connect'));
    return socket;
  };
  return socket;
}

/** pg has no option for `require_auth` or `channel_binding=require`, and no event for how a login goes. */
export function observeLogin({ connection }: Client, observer: LoginObserver): void {
  connection
    .prependListener('authenticationCleartextPassword', () => observer.onRequest('password', []))
    .prependListener('authenticationMD5Password', () => observer.onRequest('md5', []))
    .prependListener('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) =>
      observer.onRequest('scram-sha-256', mechanisms),
    )
    .on('authenticationSASLFinal', () => observer.onScramFinished())
    .once('backendKeyData', (key: CancelKey) => observer.onCancelKey(key));
}
