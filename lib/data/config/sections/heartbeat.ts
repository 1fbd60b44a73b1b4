import type { z } from 'zod';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { section } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { httpUrl } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';

export const heartbeatSection = (baseDir: string) =>
  section({
    url: httpUrl(),
    ...connectionKeys(baseDir),
    interval_ms: duration({ minMs: SECOND_MS, maxMs: DAY_MS }).default(MINUTE_MS),
  });

export type HeartbeatConfig = z.output<ReturnType<typeof heartbeatSection>>;
