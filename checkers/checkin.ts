import type { z } from 'zod';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { OptionsOf } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { flag, text } from '@/lib/base/fields/values';
import { Failure } from '@/lib/io/net/failure';
import { textsKey } from '@/lib/io/net/http/keys';
import type { Checker } from './checker';

export const MIN_TOKEN_LENGTH = 16;

/** A secret that is part of a URL. */
export function tokenKey(): z.ZodString {
  return text(200)
    .regex(/^[\w.~-]*$/, {
      error: 'may have only letters, digits and . _ ~ -, since it goes into a URL.',
      abort: true,
    })
    .refine(
      (token) => token.length >= MIN_TOKEN_LENGTH,
      `must have at least ${MIN_TOKEN_LENGTH} characters. Make one with "openssl rand -hex 16".`,
    );
}

const keys = () =>
  ({
    token: tokenKey().optional(),
    gatus_token: text().optional(),
    max_silence_ms: duration({ minMs: SECOND_MS }).optional(),
    grace_ms: duration().optional(),
    post_only: flag().default(false),
    expect_body: textsKey(),
    reject_body: textsKey(),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

/** Undefined for a target of any other type. */
export function checkinOptions({ type, options }: { type: string; options: object }): Options | undefined {
  return type === 'checkin' ? (options as Options) : undefined;
}

/** A job that calls us. `lib/routes/api/pings.ts` takes its calls, and `lib/base/core/checkin.ts` judges them. */
export const checkin: Checker<Options & { schedule?: string }> = {
  keys,
  fedBy: 'pings',
  address: () => '',
  findsValue: () => true,

  validate({ token, gatus_token, max_silence_ms, schedule }, report) {
    if (!token && !gatus_token) report('token', 'is required.');
    if (!schedule && !max_silence_ms) report('max_silence', 'is required, unless there is a schedule.');
    if (schedule && max_silence_ms) report('schedule', 'replaces max_silence. Keep one of the two.');
  },

  probe: () =>
    Promise.reject(
      new Failure('A check-in is not polled: its job calls us. "statuspage status" shows its status.', {
        status: 'unknown',
      }),
    ),
};
