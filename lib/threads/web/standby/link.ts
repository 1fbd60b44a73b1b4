// A connection from one instance to another. It is a CONNECT on the page's own port, and inside that TLS with the key from the
// lease, so only those who can read the bucket can open one, or read what it carries.
// Instances of different releases talk to each other, so a call or a field may be added, but never renamed or changed.
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { createInterface } from 'node:readline';
import tls from 'node:tls';
import { createBirpc, type BirpcReturn } from 'birpc';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { InstanceItem } from '@/lib/base/core/standby';
import type { Config } from '@/lib/data/config/config';
import type { Unreplicated } from '@/lib/data/store/unreplicated';
import type { Lease } from '@/lib/domain/standby/lease';
import type { Answer, ForwardedRequest } from '@/lib/routes/http/protocol';

/** Each side writes at least once a second, so a connection that is silent for this long is dead. */
const SILENCE_MS = 4 * SECOND_MS;
const TLS = { ciphers: 'ECDHE-PSK-CHACHA20-POLY1305', maxVersion: 'TLSv1.2' } as const;

export interface Greeting {
  self: InstanceItem;
  /** For how long the instance has run. */
  uptimeMs: number;
  lease: Lease | undefined;
  digests: Config['digests'];
}

/** What the instance that opened a link may ask. A body is in base64. */
export interface CalleeCalls {
  greet(greeting: Greeting): Promise<Greeting>;
  /** Null if the instance is not active. It has then done nothing with the request. */
  answer(request: ForwardedRequest): Promise<(Omit<Answer, 'body'> & { body: string }) | null>;
  noteClosedStream(requestId: number): void;
  /** From the active instance: what its replica lacks, or null once that has caught up. Rejects if there is a later term. */
  keepUnreplicated(greeting: Greeting, data: Unreplicated | null): Promise<void>;
  /** The active instance asks what the replica may lack of earlier terms. The answer waits until the service there has stopped. */
  unreplicated(greeting: Greeting): Promise<Unreplicated[]>;
  /** The replica has all of the terms before this one. */
  forgetUnreplicated(term: number): void;
}

/** What may be asked of the instance that opened a link, which has the client's connection. */
export interface CallerCalls {
  readBody(requestId: number, maxBytes: number): Promise<{ body: string } | 'too-large' | 'cut-off'>;
  dropAnswers(): void;
  sendEvent(requestIds: number[], text: string): void;
  endStreams(requestIds: number[]): void;
}

export type Link<Remote extends object> = BirpcReturn<Remote, object>;

const WITHOUT_ANSWER = ['noteClosedStream', 'forgetUnreplicated', 'dropAnswers', 'sendEvent', 'endStreams'];

/** Newer versions of Node also end a line at these two characters, which JSON leaves as they are. */
function lineOf(message: unknown): string {
  return `${JSON.stringify(message).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029')}\n`;
}

/** Calls are lines of JSON. When the socket closes, those that are under way reject. */
export function linkOver<Remote extends object>(socket: Socket, own: object): Link<Remote> {
  const link = createBirpc<Remote, object>(own, {
    post: (message) => void socket.write(lineOf(message)),
    on(receive) {
      createInterface(socket)
        .on('error', () => undefined)
        .on('line', (line) => {
          // A connection that closes may leave half a line.
          if (!socket.readableEnded) receive(JSON.parse(line));
        });
    },
    eventNames: WITHOUT_ANSWER as (keyof Remote)[],
    timeout: -1,
  });
  // Node's own timeout would count our writes as signs of life.
  const silence = setTimeout(() => socket.destroy(), SILENCE_MS);
  socket.on('data', () => silence.refresh());
  socket.on('error', () => undefined);
  socket.once('close', () => {
    clearTimeout(silence);
    link.$close(new Error('It does not answer.'));
  });
  return link;
}

/** Listens on loopback, and returns the port. `keyOf` is undefined until this instance has seen a lease. */
export async function acceptLinks(
  keyOf: () => string | undefined,
  onSocket: (socket: Socket) => void,
): Promise<number> {
  const pskCallback = (): Buffer | null => {
    const key = keyOf();
    return key ? Buffer.from(key, 'hex') : null;
  };
  const server = tls.createServer(
    { ...TLS, pskCallback, handshakeTimeout: SILENCE_MS, noDelay: true },
    onSocket,
  );
  server.on('tlsClientError', (_, socket) => socket.destroy());
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return (server.address() as AddressInfo).port;
}

export async function dial(address: string, key: string): Promise<Socket> {
  const signal = AbortSignal.timeout(SILENCE_MS);
  const request = http.request(address, { method: 'CONNECT', path: 'statuspage:0', agent: false });
  try {
    const [{ statusCode }, socket] = (await once(request.end(), 'connect', { signal })) as [
      http.IncomingMessage,
      Socket,
    ];
    if (statusCode !== 200) throw new Error(`Something else answers there, with HTTP ${statusCode}.`);
    const secure = tls.connect({
      ...TLS,
      socket: socket.setNoDelay(),
      pskCallback: () => ({ psk: Buffer.from(key, 'hex'), identity: 'statuspage' }),
      // With a shared key there is no certificate.
      checkServerIdentity: () => undefined,
    });
    await once(
      secure.on('error', () => undefined),
      'secureConnect',
      { signal },
    );
    return secure;
  } catch (error) {
    request.on('error', () => undefined).destroy();
    request.socket?.destroy();
    throw signal.aborted ? new Error('It does not answer.') : error;
  }
}
