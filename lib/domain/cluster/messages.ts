// What the hub and the probes put into their jobs. Each side validates what it takes out.
import * as z from 'zod';
import { HOUR_MS, SECOND_MS } from '@/lib/base/core/duration';
import { CHECK_STATUSES } from '@/lib/base/core/types';
import { MAX_SERVERS } from '@/lib/io/net/limits';

/** Increase this when one side can no longer understand the other. The request and reply envelopes never change. */
export const PROTOCOL = 1;

/** A probe drops a check that it has not started within this time. */
export const START_WITHIN_MS = 3 * SECOND_MS;
/** How long the hub waits for a verdict, beyond the check's timeout. */
export const ANSWER_WITHIN_MS = START_WITHIN_MS + 2 * SECOND_MS;

export const MAX_ITEMS = 200;
export const VERDICT_QUEUE = 'verdicts';

export function checkQueue(location: string): string {
  return `checks-${location}`;
}

const envelope = {
  protocol: z.int(),
  version: z.string().max(50),
  items: z.array(z.looseObject({ id: z.string().max(50) })).max(MAX_ITEMS),
};

/** A request without items is a heartbeat. `startBy` is on Redis's clock, which both sides can read. */
export const request = z.object({ ...envelope, startBy: z.number() });
export const reply = z.object({ ...envelope, location: z.string().max(50) });
export type ProbeRequest = z.output<typeof request>;
export type ProbeReply = z.output<typeof reply>;

export const checkJob = z.object({
  type: z.string().max(50),
  options: z.unknown(),
  timeout_ms: z.int().min(1).max(HOUR_MS),
  degraded_after_ms: z.int().min(1).optional(),
  down_after_ms: z.int().min(1).optional(),
  secrets: z.array(z.string()),
});

const text = z.string().max(2000).nullable();

const expiring = z.object({
  fingerprint: z.string().regex(/^[\dA-F:]{1,100}$/),
  name: z.string().regex(/^\P{Cc}{0,200}$/u),
  expiresAt: z.int().min(0).max(8e15),
});

/** A result has no timestamp, because all times come from the hub's clock. */
export const probeResult = z.object({
  status: z.enum(CHECK_STATUSES),
  latencyMs: z
    .int()
    .min(0)
    .max(2 * HOUR_MS),
  reason: text,
  detail: text,
  share: z.number().min(0).max(1).optional(),
  measure: z.object({ value: z.number(), unit: z.string().regex(/^[a-z ]{0,30}$/) }).optional(),
  expiring: z.union([expiring, z.array(expiring).max(MAX_SERVERS)]).optional(),
});
export type ProbeResult = z.output<typeof probeResult>;

export function unknownResult(reason: string): ProbeResult {
  return { status: 'unknown', latencyMs: 0, reason, detail: null };
}

export function incompatible(hubVersion: string, probeVersion: string): string {
  return `The probe runs version ${probeVersion}, which cannot work with the hub's ${hubVersion}. Install the same on both.`;
}
