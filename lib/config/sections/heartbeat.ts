import type { z } from 'zod';
import { section } from '@/lib/config/fields/section';
import { duration } from '@/lib/config/fields/time';
import { httpUrl } from '@/lib/config/fields/values';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '@/lib/core/duration';
import { connectionKeys } from '@/lib/net/http/keys';

export const heartbeatSection = (baseDir: string) =>
  section({
    url: httpUrl(),
    ...connectionKeys(baseDir),
    interval_ms: duration({ minMs: SECOND_MS, maxMs: DAY_MS }).default(MINUTE_MS),
  });

export type HeartbeatConfig = z.output<ReturnType<typeof heartbeatSection>>;
