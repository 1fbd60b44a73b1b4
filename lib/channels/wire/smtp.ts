import { isIP, type Socket } from 'node:net';
import { hostname } from 'node:os';
import { domainToASCII } from 'node:url';
import type { NodemailerError, SendMailOptions } from 'nodemailer';
import { connect } from '@/checkers/net/connect';
import { withDeadline, type Deadline } from '@/checkers/net/deadline';
import { explain } from '@/checkers/net/failure';
import { startTls, tlsOptions } from '@/checkers/net/tls';
import { SECOND_MS } from '@/lib/core/duration';
import { codeOf, messageOf } from '@/lib/core/errors';
import { redact } from '@/lib/core/secrets';
import { oneLine } from '@/lib/core/text';
import { bareHost } from '@/lib/schema/address';
import { isMailAddress, mailAddress } from '@/lib/schema/mail-address';
import type { Receipt } from '../channel';

const IMPLICIT_TLS_PORT = 465;
/** Longer than the pause with which some servers test a client's patience. */
const GREETING_TIMEOUT_MS = 12 * SECOND_MS;
const LOGIN_REQUIRED = 530;

/** The mail server, as `notifier.smtp` has it, and what else sending through it needs. */
export interface Relay {
  host?: string | undefined;
  port: number;
  username: string;
  password: string;
  from?: string | undefined;
  tls?: 'implicit' | 'starttls' | 'none' | undefined;
  ca_file?: string | undefined;
  helo?: string | undefined;
  publicUrl: string | undefined;
  secrets: string[];
}

/** Our name in the greeting. Left alone, nodemailer says [127.0.0.1], which relays refuse. */
function heloName({ helo, publicUrl }: Relay): string {
  const name = helo ?? (publicUrl ? bareHost(new URL(publicUrl).hostname) : hostname());
  if (isIP(name) === 0) return name;
  return isIP(name) === 6 ? `[IPv6:${name}]` : `[${name}]`;
}

function senderOf(smtp: Relay): string {
  const { from, username } = smtp;
  if (from) return from;
  return isMailAddress(username) ? username : `statuspage@${heloName(smtp).replace(/^\[.*/, 'localhost')}`;
}

function modeOf({ tls, port }: Relay): Relay['tls'] {
  return tls ?? (port === IMPLICIT_TLS_PORT ? 'implicit' : undefined);
}

function isLoopback({ remoteAddress = '' }: Socket): boolean {
  return /^(::1$|(::ffff:)?127\.)/.test(remoteAddress);
}

function explainSmtp(error: unknown, smtp: Relay): string {
  const { command, response } = error as NodemailerError;
  const message = messageOf(error);
  const mismatch = `Port ${smtp.port} and the TLS mode do not match`;
  if (/wrong version number|packet length too long/.test(message) && modeOf(smtp) === 'implicit') {
    return `${mismatch}: the server does not start with TLS there. Set "tls: starttls", or use port 465.`;
  }
  if (
    /^(Greeting never received|Connection closed)/.test(message) &&
    !response &&
    modeOf(smtp) !== 'implicit'
  ) {
    return `The mail server did not greet us or hung up. If port ${smtp.port} expects TLS from the start, as 465 does, the port and the TLS mode do not match: set "tls: implicit".`;
  }
  if (command === 'STARTTLS' && response) {
    const needs = smtp.tls
      ? '"tls: starttls" requires'
      : 'we require before a password goes to another machine';
    return `The mail server does not offer STARTTLS, which ${needs}. Use its TLS port, or set "tls: none". It said: ${response}`;
  }
  if (codeOf(error) === 'EAUTH')
    return `The mail server refused the username and password: ${response ?? message}`;
  if (response) return `The mail server answered: ${response}`;
  const { message: reason } = explain(error);
  return /certificate/.test(reason) && !/ca_file/.test(reason)
    ? `TLS with the mail server failed: ${reason}. If its issuer is your own, name it in ca_file.`
    : reason;
}

/** What every mail of ours carries. `id` is the same on every attempt. */
export function ownHeaders(
  smtp: Relay,
  id: string,
  at: number,
): { from: string; messageId: string; date: Date; headers: Record<string, string> } {
  // The last two keep out-of-office replies away.
  const headers = { 'Auto-Submitted': 'auto-generated', 'X-Auto-Response-Suppress': 'All' };
  return { from: senderOf(smtp), messageId: mailIdOf(smtp, id), date: new Date(at), headers };
}

export function mailIdOf(smtp: Relay, id: string): string {
  return `<${id}@${mailAddress(senderOf(smtp)).replace(/^.*@/, '')}>`;
}

/** nodemailer's settings that are known before connecting. */
export function settingsOf(smtp: Relay): object {
  return {
    host: bareHost(smtp.host ?? ''),
    port: smtp.port,
    name: heloName(smtp),
    greetingTimeout: GREETING_TIMEOUT_MS,
    ...(smtp.username ? { auth: { user: smtp.username, pass: smtp.password } } : {}),
  };
}

/** Connects, and gives the rest of nodemailer's settings. Its own lookup would pass over the hosts file. */
export async function reach(smtp: Relay, deadline: Deadline): Promise<{ connection: Socket }> {
  if (!smtp.host) throw new Error('notifier.smtp needs a host to send mail through.');
  const host = bareHost(smtp.host);
  const mode = modeOf(smtp);
  const plain = await connect({ host, port: smtp.port }, deadline);
  const local = isLoopback(plain);
  // A relay on this machine would be spoken to in the clear anyway, and often has a self-signed certificate.
  const trust = { ca_file: smtp.ca_file, verify: !(local && mode === undefined && !smtp.ca_file) };
  const implicit = mode === 'implicit';
  const security = {
    secure: implicit,
    secured: implicit,
    ignoreTLS: mode === 'none',
    requireTLS: mode === 'starttls' || (mode === undefined && smtp.password !== '' && !local),
    tls: tlsOptions(host, trust),
  };
  return { ...security, connection: implicit ? await startTls(plain, host, trust, deadline) : plain };
}

interface SmtpAnswer {
  response?: string | undefined;
  rejectedErrors?: NodemailerError[] | undefined;
}

/**
 * Hands one mail to the server, with a receipt for each recipient. It throws when the trouble is with the
 * connection, the login or the sender: those are tried again, since the operator can still put them right.
 */
export function sendMail(
  smtp: Relay,
  recipients: readonly string[],
  mail: SendMailOptions,
  timeoutMs: number,
): Promise<Receipt[]> {
  return exchange(smtp, recipients, mail, timeoutMs, async (whole, deadline) => {
    const { createTransport } = await import('nodemailer');
    return createTransport({ ...settingsOf(smtp), ...(await reach(smtp, deadline)) }).sendMail(whole);
  });
}

/** Has `transmit` send a mail, and turns what comes of it into receipts without secrets. */
export async function exchange(
  smtp: Relay,
  recipients: readonly string[],
  mail: SendMailOptions,
  timeoutMs: number,
  transmit: (mail: SendMailOptions, deadline: Deadline) => Promise<SmtpAnswer>,
): Promise<Receipt[]> {
  const { username, password } = smtp;
  const onTheWire = [password, `\0${username}\0${password}`].map((text) =>
    Buffer.from(text).toString('base64'),
  );
  const clean = (text = ''): string => oneLine(redact(text, [...smtp.secrets, ...onTheWire]), 500);
  const refusal = (recipient: string, { responseCode = 0, response }: NodemailerError): Receipt => ({
    recipient,
    outcome: responseCode >= 500 && responseCode !== LOGIN_REQUIRED ? 'refused' : 'deferred',
    reply: clean(response),
  });

  const envelope = { from: mailAddress(senderOf(smtp)), to: [...recipients] };
  const whole = { ...mail, envelope, disableFileAccess: true, disableUrlAccess: true };
  let answer: SmtpAnswer;
  let failure: NodemailerError | undefined;
  try {
    answer = await withDeadline(timeoutMs, (deadline) => transmit(whole, deadline));
  } catch (error) {
    answer = failure = error as NodemailerError;
    if (!failure.responseCode || !/^(RCPT TO|DATA)$/.test(failure.command ?? '')) {
      throw new Error(clean(explainSmtp(error, smtp)));
    }
  }
  return recipients.map((recipient) => {
    const own =
      answer.rejectedErrors?.find((each) => sameAddress(each.recipient ?? '', recipient)) ?? failure;
    return own ? refusal(recipient, own) : { recipient, outcome: 'accepted', reply: clean(answer.response) };
  });
}

/** nodemailer reports an address with its domain in lower case and in ASCII. */
function sameAddress(reported: string, written: string): boolean {
  const plain = (address: string): string =>
    address.replace(/[^@]*$/, (domain) => domainToASCII(domain) || domain);
  return plain(reported) === plain(written);
}
