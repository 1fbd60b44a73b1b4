import type { z } from 'zod';
import { section } from '@/lib/base/fields/section';
import { flag, integer, list, text } from '@/lib/base/fields/values';
import type { Channel } from '@/lib/io/channels/send';

export const subscribersSection = section({
  enabled: flag().default(false),
  automatic: flag().default(true),
  mails_per_minute: integer(1, 600_000).default(600),
  connections: integer(1, 50).default(2),
  channels: list(text().normalize(), (names) => names.split(',')).default([]),
});

export type WrittenSubscribers = z.output<typeof subscribersSection>;

/** The loader moves the named channels here from `notifier.channels`, so that no alert can reach them. */
export type SubscribersConfig = Omit<WrittenSubscribers, 'channels'> & { channels: Channel[] };

/** Whether incidents and maintenance are sent to anyone outside. */
export function hasSubscribers({ enabled, channels }: SubscribersConfig): boolean {
  return enabled || channels.length > 0;
}
