// Verifies the HMAC-SHA256 signatures of Grafana and PagerDuty.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { InboundOptions } from '@/checkers/inbound';
import { MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';

/** A signed timestamp may be this far from our clock. An older request may be a recording. */
const MAX_SKEW_MS = 5 * MINUTE_MS;

function matchesAny(signatures: readonly string[], secret: string, prefix: string, body: Buffer): boolean {
  const expected = createHmac('sha256', secret).update(prefix).update(body).digest();
  return signatures.some(
    (hex) => /^[\da-f]{64}$/i.test(hex) && timingSafeEqual(Buffer.from(hex, 'hex'), expected),
  );
}

function refusal(message: string): ApiError {
  return new ApiError(401, 'invalid_signature', message);
}

/** Throws a 401 unless the body is signed with the `secret`, if there is one. */
export function assertSigned(
  { format, secret }: InboundOptions,
  headers: IncomingHttpHeaders,
  body: Buffer,
  now: number,
): void {
  if (!secret) return;
  const header = (name: string): string => String(headers[name] ?? '').trim();
  if (format === 'pagerduty') {
    // While a secret is being replaced, there is one signature for each.
    const signatures = header('x-pagerduty-signature').match(/(?<=\bv1=)\w+/g) ?? [];
    if (matchesAny(signatures, secret, '', body)) return;
    throw refusal('X-PagerDuty-Signature is missing, or was not made with our secret.');
  }
  const seconds = header('x-grafana-alerting-timestamp');
  if (!matchesAny([header('x-grafana-alerting-signature')], secret, seconds && `${seconds}:`, body))
    throw refusal('X-Grafana-Alerting-Signature is missing, or was not made with our secret.');
  if (seconds && !(Math.abs(Number(seconds) * SECOND_MS - now) <= MAX_SKEW_MS))
    throw refusal('X-Grafana-Alerting-Timestamp is more than 5 minutes from our clock.');
}
