import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { codeOf } from '@/lib/base/core/errors';
import type { Deadline } from './deadline';

const NO_ROUTE = new Set(['ENETUNREACH', 'EHOSTUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT']);
/** The route does not depend on the port. */
const ANY_PORT = 9;

/**
 * Whether this machine has a way to send to `address`. The error of a failed connection does not tell, since a distant
 * router can cause the same one. Connecting a UDP socket only reads the routing table, and sends nothing.
 */
export async function hasRouteTo(address: string, deadline: Deadline): Promise<boolean> {
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4').on('error', () => undefined);
  deadline.own({ destroy: () => socket.close() });
  socket.connect(ANY_PORT, address);
  return once(socket, 'connect').then(
    () => true,
    (error: unknown) => !NO_ROUTE.has(codeOf(error)),
  );
}
