import type { z } from 'zod';
import { section } from '@/lib/config/fields/section';
import { duration } from '@/lib/config/fields/time';
import { httpUrl } from '@/lib/config/fields/values';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '@/lib/core/duration';

export const heartbeatSection = section({
  url: httpUrl(),
  interval_ms: duration({ minMs: SECOND_MS, maxMs: DAY_MS }).default(MINUTE_MS),
});

export type HeartbeatConfig = z.output<typeof heartbeatSection>;
