import * as z from 'zod';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { SUBSCRIBER_KINDS } from '@/lib/base/core/subscribers';
import { byType, rule, section } from '@/lib/base/fields/section';
import { checkedText, choice, flag, integer, list, text } from '@/lib/base/fields/values';
import { channelTypes, type ChannelTypeName } from '@/lib/io/channels/registry';
import type { Channel } from '@/lib/io/channels/send';
import type { Relay } from '@/lib/io/mail/relay';
import { identityKeys } from './channel';
import { MAX_CHANNELS, relayOf } from './notifier';
import { assertAddressRange } from './server';
import { smtpKeys, validateSmtp } from './smtp';

/** A channel that gets what a subscriber of `page` gets. `targets` are ids, and all of the page's if left out. */
export interface SubscriberChannel extends Channel {
  page: string;
  targets?: string[] | undefined;
}

const byCommas = (written: string): string[] => written.split(',');

const channelKeys = {
  ...identityKeys,
  page: text(40).default(DEFAULT_PAGE),
  targets: list(text().normalize())
    .refine(({ length }) => length > 0, 'must name a target. For all targets, leave the key out.')
    .optional(),
};

export function subscriberChannelSection(
  type: ChannelTypeName,
  baseDir: string,
): z.ZodType<z.output<z.ZodObject<typeof channelKeys>>> {
  return section({ ...channelKeys, ...channelTypes[type].keys(baseDir) });
}

/** A whole channel, or the name of one under `notifier.channels`. */
function channelOrName(baseDir: string): z.ZodType<SubscriberChannel | string> {
  const whole = byType(channelKeys, (type) => subscriberChannelSection(type, baseDir)).transform(
    ({ name, type, page, targets, ...options }) => ({ name, type, page, targets, options, secrets: [] }),
  );
  // A union would report only that neither form fits, and not which key is wrong.
  return z.unknown().transform((written, context) => {
    const result = (typeof written === 'string' ? text().normalize() : whole).safeParse(written);
    for (const issue of result.error?.issues ?? []) context.addIssue({ ...issue });
    return result.data ?? z.NEVER;
  });
}

const ownRelay = (baseDir: string) =>
  section(smtpKeys(baseDir)).superRefine(
    rule((smtp, report) => {
      validateSmtp(smtp, report);
      if (!smtp.host) report('host', 'is required. To use notifier.smtp, leave subscribers.smtp out.');
      if (smtp.username && !smtp.password && !smtp.oauth2) report('password', 'is required with a username.');
    }),
  );

export const subscribersSection = (baseDir: string) =>
  section({
    enabled: flag().default(false),
    automatic: flag().default(true),
    kinds: list(choice(SUBSCRIBER_KINDS, { mail: 'email', msteams: 'teams' }), byCommas).default(['email']),
    allow_networks: list(checkedText(assertAddressRange), byCommas).default([]),
    smtp: ownRelay(baseDir).optional(),
    mails_per_minute: integer(1, 600_000).default(600),
    mails_per_day: integer(1, 100_000_000).optional(),
    connections: integer(1, 50).default(2),
    channels: list(channelOrName(baseDir), byCommas)
      .refine(({ length }) => length <= MAX_CHANNELS, `must be at most ${MAX_CHANNELS} channels.`)
      .default([]),
  });

export type WrittenSubscribers = z.output<ReturnType<typeof subscribersSection>>;

/** The loader moves the named channels here from `notifier.channels`, so that no alert can reach them. */
export type SubscribersConfig = Omit<WrittenSubscribers, 'channels'> & { channels: SubscriberChannel[] };

/** Whether incidents and maintenance are sent to anyone outside. */
export function hasSubscribers({ enabled, channels }: SubscribersConfig): boolean {
  return enabled || channels.length > 0;
}

/** The mail server for everything that goes to subscribers. */
export function subscribersRelayOf(
  config: Parameters<typeof relayOf>[0] & { subscribers: SubscribersConfig },
): Relay {
  const shared = relayOf(config);
  const { smtp } = config.subscribers;
  const { proxy, publicUrl, secrets } = shared;
  return smtp ? { ...smtp, proxy, publicUrl, secrets } : shared;
}
