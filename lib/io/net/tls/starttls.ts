// Asks a server that begins in plain text to go on in TLS.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { Deadline } from '@/lib/io/net/deadline';
import { CLOSED, Failure } from '@/lib/io/net/failure';

const MAX_REPLY_BYTES = 64 * 1024;

/** One step of the dialogue: what we send, the line that ends the reply, and how a successful reply begins. */
type Turn = [request: string | Buffer, last: RegExp, good: RegExp];

const SMTP_LAST = /^(?!\d{3}-).*\r?\n/m;
const ANY_LINE = /^.*\r?\n/;
/** PostgreSQL's SSLRequest message: its length and its request code. */
export const POSTGRES_SSL_REQUEST = Buffer.from('0000000804d2162f', 'hex');

export const STARTTLS = {
  smtp: {
    port: 25,
    turns: [
      ['', SMTP_LAST, /^220/],
      ['EHLO statuspage.invalid\r\n', SMTP_LAST, /^250/],
      ['STARTTLS\r\n', SMTP_LAST, /^220/],
    ],
  },
  imap: {
    port: 143,
    turns: [
      ['', ANY_LINE, /^\* OK/i],
      ['a STARTTLS\r\n', /^a .*\r?\n/m, /^a OK/i],
    ],
  },
  pop3: {
    port: 110,
    turns: [
      ['', ANY_LINE, /^\+OK/],
      ['STLS\r\n', ANY_LINE, /^\+OK/],
    ],
  },
  postgres: { port: 5432, turns: [[POSTGRES_SSL_REQUEST, /^[^]+/, /^S$/]] },
} satisfies Record<string, { port: number; turns: Turn[] }>;

/** Resolves when the server waits for the handshake. */
export async function requestTls(
  socket: Socket,
  protocol: keyof typeof STARTTLS,
  deadline: Deadline,
): Promise<void> {
  const ended = once(socket, 'end').then(() => Promise.reject(new Failure(CLOSED)));
  ended.catch(() => undefined);
  for (const [request, last, good] of STARTTLS[protocol].turns) {
    deadline.waitingFor = request
      ? 'the server to agree to TLS'
      : `the ${protocol} greeting. If the port speaks TLS at once, remove starttls`;
    if (request) socket.write(request);
    let reply = '';
    while (!last.test(reply) && reply.length < MAX_REPLY_BYTES) {
      const piece = socket.read() as Buffer | null;
      if (piece) reply += piece.toString('latin1').replaceAll('\r', '');
      else await Promise.race([once(socket, 'readable'), ended]);
    }
    const line = last.exec(reply)?.[0] ?? reply;
    if (good.test(line)) continue;
    throw new Failure(
      `${request ? 'The server will not start TLS. Turn it on there.' : `The server does not greet us as ${protocol} does. Check the port.`} It said: ${line}`,
    );
  }
}
