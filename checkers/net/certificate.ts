import type { X509Certificate } from 'node:crypto';
import type { z } from 'zod';
import { DAY_MS } from '@/lib/core/duration';
import { oneLine } from '@/lib/core/text';
import { isoTime } from '@/lib/core/time-format';
import type { Findings } from '@/lib/core/types';
import { duration } from '@/lib/schema/time';
import { Failure } from './failure';

const USUAL_WARNING_MS = 14 * DAY_MS;
/** Short-lived certificates are renewed with a third of their life left, and a warning must come after that. */
const SHARE_OF_LIFE = 1 / 4;
const LONGEST_NAME = 200;

/** Left unset rather than defaulted, since only the default shrinks with a certificate's life. */
export function certWarningKey(): z.ZodType<number | undefined> {
  return duration().optional();
}

function warningFor(lifeMs: number, writtenMs: number | undefined): number {
  if (writtenMs !== undefined && writtenMs < lifeMs) return writtenMs;
  return Math.min(writtenMs ?? USUAL_WARNING_MS, lifeMs * SHARE_OF_LIFE);
}

export function describeExpiry(certificate: X509Certificate): string {
  return `${isoTime(Date.parse(certificate.validTo)).slice(0, 16).replace('T', ' ')} UTC`;
}

/** The days that a server's certificate has left. One that has expired fails, also where it is not verified. */
export function watchExpiry(
  certificate: X509Certificate | undefined,
  host: string,
  warningMs: number | undefined,
): Findings {
  if (!certificate || warningMs === 0) return {};
  const expiresAt = Date.parse(certificate.validTo);
  const leftMs = expiresAt - Date.now();
  if (Number.isNaN(leftMs)) return {};
  const measure = { value: Math.floor(leftMs / DAY_MS), unit: 'days' };
  if (leftMs < 0)
    throw new Failure(`The server's certificate has expired, on ${describeExpiry(certificate)}.`, {
      measure,
    });
  if (leftMs > warningFor(expiresAt - Date.parse(certificate.validFrom), warningMs)) return { measure };
  const name = oneLine(certificate.subjectAltName?.replace(/\b(DNS|IP Address):/g, '') ?? host, LONGEST_NAME);
  return { measure, expiring: { fingerprint: certificate.fingerprint256, name, expiresAt } };
}
