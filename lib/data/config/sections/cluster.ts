import type { z } from 'zod';
import { parseRedisAddress } from '@/checkers/db/redis-session';
import { HUB } from '@/lib/base/core/locations';
import { rule, section } from '@/lib/base/fields/section';
import { checkedText, list, text } from '@/lib/base/fields/values';
import { tlsKey } from '@/lib/io/net/tls/settings';

const MAX_LOCATIONS = 20;

export function locationName(): z.ZodString {
  return text(40).regex(/^[\w.-]+$/, 'may have only letters, digits and . _ -, as in eu-west.');
}

export function locationsKey(): z.ZodType<string[]> {
  return list(locationName(), (names) => names.split(',')).transform((names) => [...new Set(names)]);
}

export function clusterSection(baseDir: string) {
  return section({
    redis_url: checkedText(parseRedisAddress).optional(),
    tls: tlsKey(baseDir),
    locations: locationsKey()
      .transform((names) => names.filter((name) => name !== HUB))
      .refine((names) => names.length <= MAX_LOCATIONS, `may have ${MAX_LOCATIONS} at most.`)
      .default([]),
  }).superRefine(
    rule(({ redis_url, tls }, report) => {
      if (tls === false && redis_url?.startsWith('rediss:'))
        report('tls', 'cannot be off for a rediss:// address.');
    }),
  );
}

export type ClusterConfig = z.output<ReturnType<typeof clusterSection>>;
