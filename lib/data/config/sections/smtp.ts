// A mail server: `notifier.smtp` or `subscribers.smtp`.
import type * as z from 'zod';
import { isHost } from '@/lib/base/fields/address';
import { mailAddress } from '@/lib/base/fields/mail-address';
import type { OptionsOf, Report } from '@/lib/base/fields/section';
import { checkedText, choice, integer, rawText, text } from '@/lib/base/fields/values';
import { oauth2Key } from '@/lib/io/net/http/oauth2';
import { tlsKeys, validateTlsKeys } from '@/lib/io/net/tls/settings';

const hostName = (): z.ZodString =>
  text().refine(
    (host) => isHost(host.replace(/^\[(?:IPv6:)?(.*)\]$/, '$1')),
    'must be a host name or an IP address, without a port or a scheme.',
  );

export const smtpKeys = (baseDir: string) => ({
  host: hostName().optional(),
  port: integer(1, 65_535).default(587),
  username: rawText().default(''),
  password: rawText().default(''),
  from: checkedText(mailAddress).optional(),
  tls: choice(['implicit', 'starttls', 'none']).optional(),
  ...tlsKeys(baseDir),
  oauth2: oauth2Key().optional(),
  helo: hostName().optional(),
});

export function validateSmtp(smtp: OptionsOf<typeof smtpKeys>, report: Report): void {
  const { username, password, oauth2 } = smtp;
  validateTlsKeys(smtp, report);
  if ((password || oauth2) && !username)
    report('username', `is required when ${password ? 'password' : 'oauth2'} is set.`);
  if (password && oauth2) report('oauth2', 'replaces password. Keep one of the two.');
  if (smtp.tls === 'none' && smtp.verify)
    report('verify', 'cannot be true with "tls: none". Keep one of the two.');
}
