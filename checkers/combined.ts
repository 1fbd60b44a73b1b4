import type { z } from 'zod';
import { DOWN_WHEN } from '@/lib/base/core/combine';
import type { OptionsOf } from '@/lib/base/fields/section';
import { choice, list, text } from '@/lib/base/fields/values';
import { Failure } from '@/lib/io/net/failure';
import type { Checker } from './checker';

const MAX_MEMBERS = 1000;

const keys = () =>
  ({
    of: list(text().normalize())
      .refine((ids) => ids.length > 0, 'must name at least one target.')
      .refine((ids) => ids.length <= MAX_MEMBERS, `must name at most ${MAX_MEMBERS} targets.`)
      .refine((ids) => new Set(ids).size === ids.length, 'names a target twice. Each has one vote.'),
    down_when: choice(DOWN_WHEN).default('all'),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

/** Undefined for a target of any other type. */
export function combinedOptions({ type, options }: { type: string; options: object }): Options | undefined {
  return type === 'combined' ? (options as Options) : undefined;
}

/** One service made of other targets. `lib/threads/worker/combiner.ts` follows them, and `lib/base/core/combine.ts` judges. */
export const combined: Checker<Options> = {
  keys,
  fedBy: 'members',
  address: ({ of }) => `of ${of.toSorted().join(', ')}`,
  mayBePartial: () => true,
  probe: () =>
    Promise.reject(new Failure('A combined service is not polled: its members are.', { status: 'unknown' })),
};
