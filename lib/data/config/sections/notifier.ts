import * as z from 'zod';
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { isHost } from '@/lib/base/fields/address';
import { mailAddress, mailAddresses } from '@/lib/base/fields/mail-address';
import { rule, section } from '@/lib/base/fields/section';
import { duration, durationOrOff } from '@/lib/base/fields/time';
import { checkedText, choice, flag, httpUrl, integer, rawText, text } from '@/lib/base/fields/values';
import { channelTypes } from '@/lib/io/channels/registry';
import type { Channel } from '@/lib/io/channels/send';
import type { Relay } from '@/lib/io/mail/relay';
import { oauth2Key } from '@/lib/io/net/http/oauth2';
import { tlsKeys, validateTlsKeys } from '@/lib/io/net/tls/settings';
import { channelSchema } from './channel';
import type { ServerConfig } from './server';

const MAX_CHANNELS = 100;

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
    to: mailAddresses().default([]),
    tls: choice(['implicit', 'starttls', 'none']).optional(),
    ...tlsKeys(baseDir),
    oauth2: oauth2Key().optional(),
    helo: hostName().optional(),
  }).superRefine(
    rule((smtp, report) => {
      const { username, password, oauth2 } = smtp;
      validateTlsKeys(smtp, report);
      if ((password || oauth2) && !username)
        report('username', `is required when ${password ? 'password' : 'oauth2'} is set.`);
      if (password && oauth2) report('oauth2', 'replaces password. Keep one of the two.');
      if (smtp.tls === 'none' && smtp.verify)
        report('verify', 'cannot be true with "tls: none". Keep one of the two.');
    }),
  );

function withProxy(channel: Channel, proxy: string | undefined): Channel {
  return proxy && channelTypes[channel.type].speaksHttp
    ? { ...channel, options: { proxy, ...channel.options } }
    : channel;
}

export const notifierSection = (baseDir: string) =>
  section({
    enabled: flag().optional(),
    down_threshold_ms: duration().default(5 * MINUTE_MS),
    degraded_threshold_ms: durationOrOff().default(30 * MINUTE_MS),
    group_wait_ms: duration({ maxMs: HOUR_MS }).default(10 * SECOND_MS),
    group_interval_ms: duration({ maxMs: 24 * HOUR_MS }).default(MINUTE_MS),
    proxy: httpUrl().optional(),
    smtp: smtpSection(baseDir).prefault({}),
    channels: z
      .array(channelSchema(baseDir))
      .max(MAX_CHANNELS, `must be at most ${MAX_CHANNELS} channels.`)
      .default([]),
  })
    .transform((notifier) => ({
      ...notifier,
      channels: notifier.channels.map((channel) => withProxy(channel, notifier.proxy)),
      enabled: notifier.enabled ?? configuredChannels(notifier).length > 0,
    }))
    .superRefine(
      rule((notifier, report) => {
        const { enabled, smtp } = notifier;
        const channels = configuredChannels(notifier);
        if (!enabled) return;
        if (channels.length === 0)
          report('enabled', 'is true, but smtp.to names nobody to alert, and there is no channel.');
        if (!channels.some(({ type }) => type === 'email')) return;
        if (!smtp.host) report('smtp', 'needs a host to send mail through.');
        if (smtp.username && !smtp.password && !smtp.oauth2)
          report('smtp', 'has a username but no password.');
      }),
    );

export type NotifierConfig = z.output<ReturnType<typeof notifierSection>>;

/** The channels that the config sets up, whether or not alerts are switched on. */
export function configuredChannels({
  smtp: { to },
  channels,
}: {
  smtp: { to: string[] };
  channels: Channel[];
}): Channel[] {
  return to.length > 0
    ? [{ name: 'email', type: 'email', options: { to }, secrets: [] }, ...channels]
    : channels;
}

export function activeChannels(notifier: NotifierConfig): Channel[] {
  return notifier.enabled ? configuredChannels(notifier) : [];
}

export function relayOf({
  notifier,
  server,
  secrets,
}: {
  notifier: NotifierConfig;
  server: ServerConfig;
  secrets: string[];
}): Relay {
  return { ...notifier.smtp, proxy: notifier.proxy, publicUrl: server.public_url, secrets };
}
