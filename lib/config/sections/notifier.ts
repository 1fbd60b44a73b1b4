import addressparser from 'nodemailer/lib/addressparser';
import type { z } from 'zod';
import { MINUTE_MS } from '@/lib/core/duration';
import { isHost } from '@/lib/schema/address';
import { checkedText, choice, existingFile, flag, integer, list, rawText, text } from '@/lib/schema/fields';
import { rule, section } from '@/lib/schema/section';
import { duration } from '@/lib/schema/time';

export function isMailAddress(address: string): boolean {
  return /^[^\s@<>,;]+@[^\s@<>,;]+$/.test(address);
}

/** The bare address in `ops@example.com` or `Ops <ops@example.com>`. */
export function mailAddress(written: string): string {
  const [first, second] = addressparser(written, { flatten: true });
  // Two addresses with only a space between them would be read as a name and an address.
  const hidesAnother = !written.includes('<') && first?.address !== written;
  if (!first || second || hidesAnother || !isMailAddress(first.address) || /[\r\n]/.test(written)) {
    throw new Error('must be one mail address, such as ops@example.com or "Ops <ops@example.com>".');
  }
  return first.address;
}

function splitAddresses(written: string): string[] {
  const parts = written.match(/(?:"[^"]*"|[^,;"])+/g) ?? [];
  return parts.filter((part) => part.trim());
}

const hostName = (): z.ZodString =>
  text().refine(
    (host) => isHost(host.replace(/^\[(?:IPv6:)?(.*)\]$/, '$1')),
    'must be a host name or an IP address, without a port or a scheme.',
  );

const smtpSection = (baseDir: string) =>
  section({
    host: hostName().optional(),
    port: integer(1, 65_535).default(587),
    username: rawText().default(''),
    password: rawText().default(''),
    from: checkedText(mailAddress).optional(),
    to: list(checkedText(mailAddress).transform(mailAddress), splitAddresses)
      .transform((addresses) => [...new Set(addresses)])
      .default([]),
    tls: choice(['implicit', 'starttls', 'none']).optional(),
    ca_file: existingFile(baseDir).optional(),
    helo: hostName().optional(),
  }).superRefine(
    rule(({ username, password }, report) => {
      if (password && !username) report('username', 'is required when password is set.');
    }),
  );

export const notifierSection = (baseDir: string) =>
  section({
    enabled: flag().optional(),
    down_threshold_ms: duration().default(15 * MINUTE_MS),
    smtp: smtpSection(baseDir).prefault({}),
  })
    .transform((notifier) => ({ ...notifier, enabled: notifier.enabled ?? notifier.smtp.to.length > 0 }))
    .superRefine(
      rule(({ enabled, smtp }, report) => {
        if (!enabled) return;
        if (smtp.to.length === 0) report('enabled', 'is true, but smtp.to names nobody to alert.');
        else if (!smtp.host) report('smtp', 'needs a host to send mail through.');
        if (smtp.username && !smtp.password) report('smtp', 'has a username but no password.');
      }),
    );

export type NotifierConfig = z.output<ReturnType<typeof notifierSection>>;
