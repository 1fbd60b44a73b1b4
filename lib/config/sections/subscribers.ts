import type { z } from 'zod';
import { flag, integer } from '@/lib/schema/fields';
import { section } from '@/lib/schema/section';

export const subscribersSection = section({
  enabled: flag().default(false),
  automatic: flag().default(true),
  mails_per_minute: integer(1, 600_000).default(600),
  connections: integer(1, 50).default(2),
});

export type SubscribersConfig = z.output<typeof subscribersSection>;
