import type { Socket } from 'node:net';
import type { NodemailerError, Transporter } from 'nodemailer';
import { SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import { codeOf, messageOf } from '@/lib/base/core/errors';
import { connect } from '@/lib/io/net/connect';
import { withDeadline, type Deadline } from '@/lib/io/net/deadline';
import { explain, Failure } from '@/lib/io/net/failure';
import { tokenSourceOf, type TokenSource } from '@/lib/io/net/http/oauth2';
import { startTls, tlsOptions } from '@/lib/io/net/tls/handshake';
import { heloName, modeOf, relayHost, type Relay } from './relay';
import { explainFault, faultOf } from './smtp-refusals';

/** The share of an attempt's time that the greeting may take. Some servers delay their greeting to deter spammers. */
const GREETING_SHARE = 1 / 2;
const TLS_PROBE_MS = 5 * SECOND_MS;

export function tokensOf({ oauth2, proxy }: Relay): TokenSource | undefined {
  return oauth2 && tokenSourceOf(oauth2, { proxy });
}

function loginOf({ username: user, password: pass, oauth2 }: Relay): object {
  if (oauth2) return { auth: { type: 'OAuth2', user } };
  return user ? { auth: { user, pass } } : {};
}

/** `onReady` is called when a mail has got past the greeting and the login. `settings` are extra nodemailer options. */
export async function openTransport(
  smtp: Relay,
  timeoutMs: number,
  onReady: () => void,
  settings: object,
): Promise<Transporter> {
  const { createTransport } = await import('nodemailer');
  const transport = createTransport({
    host: relayHost(smtp),
    port: smtp.port,
    name: heloName(smtp),
    greetingTimeout: timeoutMs * GREETING_SHARE,
    ...loginOf(smtp),
    ...settings,
  });
  const tokens = tokensOf(smtp);
  // We request the token ourselves, since nodemailer's request uses neither the system's trust store nor a proxy.
  if (tokens)
    transport.set('oauth2_provision_cb', (_, wasRefused, done) => {
      if (wasRefused) tokens.expire();
      // An expiry time in the past keeps nodemailer from caching the token.
      tokens.get().then((token) => done(null, token, 1), done);
    });
  // nodemailer makes a mail's stream only once it has a connection that is ready for it.
  return transport.use('stream', ({ message }, done) => {
    message.processFunc((stream) => {
      onReady();
      return stream;
    });
    done();
  });
}

function isLoopback({ remoteAddress = '' }: Socket): boolean {
  return /^(::1$|(::ffff:)?127\.)/.test(remoteAddress);
}

/**
 * Waits for the greeting, but leaves it unread. nodemailer would not notice a close that came before it had the socket.
 */
function awaitGreeting(socket: Socket, limitMs: number, deadline: Deadline): Promise<void> {
  return new Promise((resolve, reject) => {
    const hungUp = (): void => reject(new Error('Connection closed'));
    const timer = setTimeout(() => reject(new Error('Greeting never received')), limitMs);
    deadline.own({ destroy: () => clearTimeout(timer) });
    socket.once('close', hungUp).once('readable', () => {
      clearTimeout(timer);
      if (socket.readableLength > 0) resolve();
      else hungUp();
    });
  });
}

/** Connects, and returns the remaining nodemailer options. nodemailer's own DNS lookup would ignore the hosts file. */
export async function reach(
  smtp: Relay,
  timeoutMs: number,
  deadline: Deadline,
): Promise<{ connection: Socket }> {
  if (!smtp.host) throw new Failure('notifier.smtp needs a host to send mail through.');
  const host = relayHost(smtp);
  const mode = modeOf(smtp);
  const plain = await connect({ host, port: smtp.port }, deadline);
  const local = isLoopback(plain);
  // Do not verify a relay on this machine: plain text would be acceptable, and its certificate is often self-signed.
  const isLenient = local && mode === undefined && !smtp.ca_file && !smtp.server_name;
  const handshake = { ...smtp, verify: smtp.verify ?? !isLenient };
  const hasSecret = smtp.password !== '' || smtp.oauth2 !== undefined;
  const implicit = mode === 'implicit';
  const security = {
    secure: implicit,
    secured: implicit,
    ignoreTLS: mode === 'none',
    requireTLS:
      mode === 'starttls' || (mode === undefined && ((hasSecret && !local) || smtp.verify === true)),
    tls: tlsOptions(host, handshake),
  };
  const connection = implicit ? await startTls(plain, host, handshake, deadline) : plain;
  await awaitGreeting(connection, timeoutMs * GREETING_SHARE, deadline);
  return { ...security, connection };
}

/**
 * Whether the port expects TLS at once. Tried only after no greeting came, since a server may penalise a client that
 * sends first.
 */
function startsWithTls(smtp: Relay): Promise<boolean> {
  const host = relayHost(smtp);
  return withDeadline(TLS_PROBE_MS, async (deadline) => {
    await startTls(
      await connect({ host, port: smtp.port }, deadline),
      host,
      { ...smtp, verify: false },
      deadline,
    );
    return true;
  }).catch(() => false);
}

async function explainMissingGreeting(smtp: Relay, isTimeout: boolean, timeoutMs: number): Promise<string> {
  if (modeOf(smtp) !== 'implicit' && (await startsWithTls(smtp)))
    return `Port ${smtp.port} and the TLS mode do not match: the server starts with TLS there. Set "tls: implicit".`;
  const what = isTimeout ? `did not greet us within ${writeDuration(timeoutMs * GREETING_SHARE)}` : 'hung up';
  return `The mail server ${what}. Check that port ${smtp.port} is one for mail, and look in its log.`;
}

/** Explains an error that is not about one mail or one recipient. */
export async function explainSmtp(error: unknown, smtp: Relay, timeoutMs: number): Promise<string> {
  const { command = '', response, responseCode = 0 } = error as NodemailerError;
  const message = messageOf(error);
  if (/wrong version number|packet length too long/.test(message) && modeOf(smtp) === 'implicit')
    return `Port ${smtp.port} and the TLS mode do not match: the server does not start with TLS there. Set "tls: starttls", or use port 465.`;
  if (/^(Greeting never received|Connection closed)/.test(message) && !response)
    return explainMissingGreeting(smtp, message.startsWith('Greeting'), timeoutMs);
  if (command === 'STARTTLS' && response) {
    const asked = smtp.tls ? '"tls: starttls" requires' : smtp.verify && '"verify: true" requires';
    const needs = asked || 'we require before a password goes to another machine';
    return `The mail server does not offer STARTTLS, which ${needs}. Use its TLS port, or set "tls: none". It said: ${response}`;
  }
  if (codeOf(error) === 'EAUTH' && !(error instanceof Failure)) {
    const what = smtp.oauth2
      ? 'our OAuth2 token. Check the username, and that the scopes allow sending mail.'
      : 'the username and password. Check them. If it takes only XOAUTH2, set oauth2.';
    return `The mail server refused ${what} It said: ${response ?? message}`;
  }
  if (response) return explainFault(faultOf(command, responseCode, response), response);
  // In `notifier.smtp`, the TLS keys are beside `tls` and not under it, so correct their names in the message.
  return explain(error).message.replace(/\btls\.(?=[a-z])/g, 'smtp.');
}
