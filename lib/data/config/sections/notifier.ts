import * as z from 'zod';
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { mailAddresses } from '@/lib/base/fields/mail-address';
import { rule, section } from '@/lib/base/fields/section';
import { duration, durationOrOff } from '@/lib/base/fields/time';
import { flag, httpUrl } from '@/lib/base/fields/values';
import { channelTypes } from '@/lib/io/channels/registry';
import type { Channel } from '@/lib/io/channels/send';
import type { Relay } from '@/lib/io/mail/relay';
import { channelSchema } from './channel';
import type { ServerConfig } from './server';
import { smtpKeys, validateSmtp } from './smtp';

export const MAX_CHANNELS = 100;

export function withProxy<Own extends Channel>(channel: Own, proxy: string | undefined): Own {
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
    smtp: section({ ...smtpKeys(baseDir), to: mailAddresses().default([]) })
      .superRefine(rule(validateSmtp))
      .prefault({}),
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
