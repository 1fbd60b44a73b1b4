import net from 'node:net';
import { codeOf, messageOf } from '@/lib/base/core/errors';
import { asciiHost, formatAddress, type Address } from '@/lib/base/fields/address';
import type { Deadline, Lookup } from './deadline';
import { ConnectFailure, Failure, isLocalError } from './failure';
import { lookUp } from './lookup';
import { lookUpAt } from './resolver';

/** The head start of each address over the next (RFC 8305). */
const STAGGER_MS = 250;

/** How long we wait for a server to close its side of the connection. */
const CLOSE_WAIT_MS = 500;

const START_IT = 'Start the service, or correct the address.';
const CHECK_NETWORK = 'Check that its machine is on, and the routes and firewalls on the way.';

const CONNECT_ERRORS: Partial<Record<string, [cause: string, remedy: string]>> = {
  ECONNREFUSED: ['connection refused, so nothing listens there', START_IT],
  ETIMEDOUT: ['no answer', CHECK_NETWORK],
  EHOSTUNREACH: ['no route to that host', CHECK_NETWORK],
  ENETUNREACH: ['no route to that network', CHECK_NETWORK],
  EADDRNOTAVAIL: ['this machine has no address to reach it from', "Check this machine's network."],
  ENOENT: ['there is no such socket', START_IT],
  EACCES: ['permission is denied', 'Give the user that we run as access to it.'],
};

function explainConnectError(error: unknown): [cause: string, remedy: string] {
  return CONNECT_ERRORS[codeOf(error)] ?? [messageOf(error), CHECK_NETWORK];
}

function open(options: net.NetConnectOpts, deadline: Deadline): net.Socket {
  // The error listener is never removed, so that an error after the check has ended cannot crash the process.
  return deadline.own(net.connect(options).on('error', () => undefined));
}

export function addressesOf(host: string, deadline: Deadline, lookup: Lookup = {}): Promise<string[]> {
  const { pinned } = deadline;
  if (pinned && pinned.host === asciiHost(host)) return Promise.resolve([pinned.address]);
  const { family = deadline.lookup.family ?? 0, resolver = deadline.lookup.resolver } = lookup;
  return resolver && !net.isIP(host)
    ? lookUpAt(resolver, asciiHost(host), family, deadline)
    : lookUp(host, family, deadline);
}

function alternateFamilies(addresses: string[]): string[] {
  const first = addresses.filter((address) => net.isIP(address) === net.isIP(addresses[0] ?? ''));
  const second = addresses.filter((address) => !first.includes(address));
  return addresses.flatMap((_, index) => [first[index] ?? [], second[index] ?? []].flat());
}

/**
 * Opens a new connection to the first of the host's addresses that answers. Node's own race abandons an address when it
 * tries the next, and so loses a slow address that works. Here every attempt continues until one succeeds.
 */
export async function connect(
  address: Address,
  deadline: Deadline,
  lookup: Lookup = {},
): Promise<net.Socket> {
  const { host, port } = address;
  const addresses = alternateFamilies(await addressesOf(host, deadline, lookup));
  const name = formatAddress(address);
  deadline.waitingFor = `a connection to ${name}${net.isIP(host) ? '' : ` (${addresses.join(', ')})`}`;

  return new Promise((resolve, reject) => {
    const sockets: net.Socket[] = [];
    const refusals: string[] = [];
    let timer: NodeJS.Timeout | undefined;
    deadline.own({ destroy: () => clearTimeout(timer) });

    function tryNext(): void {
      clearTimeout(timer);
      const ip = addresses[sockets.length];
      if (ip === undefined || deadline.remainingMs() === 0) return;
      const socket = open({ host: ip, port, noDelay: true }, deadline);
      sockets.push(socket);
      if (sockets.length < addresses.length) timer = setTimeout(tryNext, STAGGER_MS);
      const onError = (error: Error): void => {
        if (isLocalError(error)) return reject(error);
        const [cause, remedy] = explainConnectError(error);
        refusals.push(ip === host ? cause : `${ip}: ${cause}`);
        if (refusals.length < addresses.length) return tryNext();
        reject(new ConnectFailure(`Could not connect to ${name} (${refusals.join('; ')}). ${remedy}`));
      };
      socket.once('error', onError).once('connect', () => {
        clearTimeout(timer);
        for (const other of sockets) if (other !== socket) other.destroy();
        deadline.waitingFor = `${name} to answer`;
        resolve(socket.off('error', onError));
      });
    }
    tryNext();
  });
}

/**
 * Closes our side, and reads what the server still sends. Closing a socket that has unread bytes resets the connection,
 * and some servers ban a client for that.
 */
export async function closePolitely(socket: net.Socket, deadline: Deadline): Promise<void> {
  if (socket.destroyed) return;
  await new Promise((resolve) => {
    const timer = setTimeout(resolve, Math.min(CLOSE_WAIT_MS, deadline.remainingMs() / 2));
    deadline.own({ destroy: () => clearTimeout(timer) });
    socket.once('close', resolve).removeAllListeners('data').end().resume();
  });
}

export function connectToPath(path: string, deadline: Deadline): Promise<net.Socket> {
  deadline.waitingFor = `${path} to answer`;
  return new Promise((resolve, reject) => {
    const socket = open({ path }, deadline);
    socket.once('connect', () => resolve(socket));
    socket.once('error', (error) => {
      const [cause, remedy] = explainConnectError(error);
      reject(isLocalError(error) ? error : new Failure(`Could not connect to ${path} (${cause}). ${remedy}`));
    });
  });
}
