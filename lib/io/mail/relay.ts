// The mail server as it is configured, and how we present ourselves to it.
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { asciiHost, hostOf } from '@/lib/base/fields/address';
import { isMailAddress, mailAddress } from '@/lib/base/fields/mail-address';
import type { OAuth2Settings } from '@/lib/io/net/http/oauth2';
import type { TlsSettings } from '@/lib/io/net/tls/settings';

const IMPLICIT_TLS_PORT = 465;

/** The mail server, as `notifier.smtp` has it, and what else sending through it needs. */
export interface Relay extends TlsSettings {
  host?: string | undefined;
  port: number;
  username: string;
  password: string;
  oauth2?: OAuth2Settings | undefined;
  from?: string | undefined;
  tls?: 'implicit' | 'starttls' | 'none' | undefined;
  helo?: string | undefined;
  /** The proxy for OAuth2 token requests. Mail itself never goes through the proxy. */
  proxy: string | undefined;
  publicUrl: string | undefined;
  secrets: string[];
}

/** Our name in the EHLO command. By default nodemailer sends [127.0.0.1], which relays refuse. */
export function heloName({ helo, publicUrl }: Relay): string {
  const name = asciiHost(
    helo?.replace(/^\[IPv6:/, '[') ?? (publicUrl ? hostOf(new URL(publicUrl)) : hostname()),
  );
  if (isIP(name) === 0) return name;
  return isIP(name) === 6 ? `[IPv6:${name}]` : `[${name}]`;
}

export function relayHost({ host = '' }: Relay): string {
  return asciiHost(host.replace(/^\[IPv6:/, '['));
}

export function senderOf(smtp: Relay): string {
  const { from, username } = smtp;
  if (from) return from;
  return isMailAddress(username) ? username : `statuspage@${heloName(smtp).replace(/^\[.*/, 'localhost')}`;
}

export function modeOf({ tls, port }: Relay): Relay['tls'] {
  return tls ?? (port === IMPLICIT_TLS_PORT ? 'implicit' : undefined);
}

/** What every mail of ours carries. `id` is the same on every attempt. */
export function ownHeaders(
  smtp: Relay,
  id: string,
  at: number,
): { from: string; messageId: string; date: Date; headers: Record<string, string> } {
  // These two headers prevent out-of-office replies.
  const headers = { 'Auto-Submitted': 'auto-generated', 'X-Auto-Response-Suppress': 'All' };
  return { from: senderOf(smtp), messageId: mailIdOf(smtp, id), date: new Date(at), headers };
}

function mailIdOf(smtp: Relay, id: string): string {
  return `<${id}@${mailAddress(senderOf(smtp)).replace(/^.*@/, '')}>`;
}

/**
 * The headers that put a mail into the threads of the earlier mails `firstIds`, or start a thread if there are none.
 * Some relays, such as Amazon SES, replace the Message-ID. So each thread also references a root id that we make up,
 * and that belongs to no mail.
 */
export function threadHeaders(
  smtp: Relay,
  id: string,
  firstIds: readonly string[],
): { references: string[]; inReplyTo?: string } {
  const rootOf = (each: string): string => mailIdOf(smtp, `thread.${each}`);
  const [first] = firstIds;
  if (first === undefined) return { references: [rootOf(id)] };
  return {
    inReplyTo: mailIdOf(smtp, first),
    references: firstIds.flatMap((each) => [rootOf(each), mailIdOf(smtp, each)]),
  };
}
