import type { Duplex } from 'node:stream';
import { Failure } from '@/lib/io/net/failure';
import { MAX_ANSWER_BYTES, tooLarge } from '@/lib/io/net/limits';

/**
 * Makes a socket safe to hand to a database driver. Drivers buffer without a limit, and throw inside the socket's data
 * event when another kind of server answers. Both cases become an error of the socket. `validateChunk` sees each chunk
 * first, and throws if the driver must not get it.
 *
 * This function replaces `emit` on this one socket. A wrapping stream would avoid that, but pg needs the TLS socket
 * itself for channel binding. test/integration/internals.test.ts fails if Node stops delivering data through `emit`.
 */
export function guardSocket(socket: Duplex, protocol: string, validateChunk?: (chunk: Buffer) => void): void {
  const emit = socket.emit.bind(socket);
  let size = 0;
  socket.emit = (event: string | symbol, ...values: unknown[]): boolean => {
    if (event !== 'data') return emit(event, ...values);
    size += (values[0] as Buffer).length;
    let failure: Failure;
    try {
      validateChunk?.(values[0] as Buffer);
      if (size <= MAX_ANSWER_BYTES) return emit(event, ...values);
      failure = tooLarge('The server sent more than 1 MB, which is more than a check reads. Ask for less.');
    } catch {
      failure = new Failure(`The server's answer is not ${protocol}. Check the port.`);
    }
    socket.destroy(failure);
    return false;
  };
}
