import { createHash } from 'node:crypto';
import type { z } from 'zod';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { OptionsOf } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { checkedText, choice, text } from '@/lib/base/fields/values';
import { Failure } from '@/lib/io/net/failure';
import { assertJsonPath } from './assert/json-expectations';
import type { Checker } from './checker';
import { tokenKey } from './checkin';
import { alertKeys, hasPartialSeverity } from './signals/alert-keys';

const keys = () =>
  ({
    token: tokenKey(),
    format: choice(['alertmanager', 'pagerduty', 'json'], { grafana: 'alertmanager' }).default(
      'alertmanager',
    ),
    key: checkedText(assertJsonPath, 200).optional(),
    state: checkedText(assertJsonPath, 200).optional(),
    secret: text().optional(),
    max_silence_ms: duration({ minMs: SECOND_MS }).optional(),
    ...alertKeys(),
  }) satisfies z.ZodRawShape;

export type InboundOptions = OptionsOf<typeof keys>;

/** Undefined for a target of any other type. */
export function inboundOptions(target: { type: string; options: object }): InboundOptions | undefined {
  return target.type === 'inbound' ? (target.options as InboundOptions) : undefined;
}

/** Stands for a token in look-ups and in the database, so that neither timing nor a backup reveals the token. */
export function senderIdOf(token: string): string {
  return createHash('sha256').update(token).digest('base64url').slice(0, 22);
}

/** Alerts that are sent to us. `lib/routes/api/inbound.ts` takes them, and `lib/threads/worker/inbound.ts` judges them. */
export const inbound: Checker<InboundOptions> = {
  keys,
  fedBy: 'alerts',
  mayBePartial: hasPartialSeverity,
  address: () => '',

  validate(options, report) {
    const isJson = options.format === 'json';
    for (const name of ['key', 'state'] as const) {
      if (isJson && !options[name]) report(name, 'is required with format: json.');
      if (!isJson && options[name]) report(name, 'has no effect without format: json.');
    }
    if (isJson && options.secret) report('secret', 'has no effect, since format: json has no signature.');
  },

  probe: () =>
    Promise.reject(
      new Failure(
        'An inbound target is not polled: alerts are sent to us. "statuspage status" shows its status.',
        {
          status: 'unknown',
        },
      ),
    ),
};
