import type { X509Certificate } from 'node:crypto';
import { DAY_MS, writeDuration } from '@/lib/base/core/duration';
import { oneLine } from '@/lib/base/core/text';
import type { Observations } from '@/lib/base/core/types';
import type { OptionsOf } from '@/lib/base/fields/section';
import { longDuration } from '@/lib/base/fields/time';
import { Failure } from '@/lib/io/net/failure';
import { byExpiry, describeExpiry, endOf, formatExpiry, issuerName } from '@/lib/io/net/tls/expiry';

const DEFAULT_WARNING_MS = 14 * DAY_MS;
/** Short-lived certificates are renewed with a third of their life left, and a warning must come after that. */
const SHARE_OF_LIFE = 1 / 4;
/** Caddy renews its own intermediate with a fifth left. */
const SHARE_OF_ISSUER_LIFE = 1 / 8;
const MAX_NAME_LENGTH = 200;

export const certKeys = () => ({
  // Left unset rather than defaulted, since only the default shrinks with a certificate's life.
  cert_warning_ms: longDuration().optional(),
  cert_down_ms: longDuration().optional(),
});

export type CertOptions = OptionsOf<typeof certKeys>;

export function isExpiryWatched({ cert_warning_ms, cert_down_ms }: CertOptions): boolean {
  return cert_warning_ms !== 0 || Boolean(cert_down_ms);
}

function warningFor(certificate: X509Certificate, isLeaf: boolean, configuredMs: number | undefined): number {
  const lifeMs = endOf(certificate) - Date.parse(certificate.validFrom);
  if (configuredMs !== undefined && configuredMs < lifeMs) return configuredMs;
  return Math.min(
    configuredMs ?? DEFAULT_WARNING_MS,
    lifeMs * (isLeaf ? SHARE_OF_LIFE : SHARE_OF_ISSUER_LIFE),
  );
}

/**
 * Measures the days until the earliest expiry in `path`, which starts with the server's own certificate. Throws if the
 * server's own certificate has expired, even when verification is off.
 */
export function watchExpiry(
  path: readonly X509Certificate[],
  host: string,
  options: CertOptions,
): Observations {
  const { cert_warning_ms: warningMs, cert_down_ms: downMs } = options;
  const [leaf] = path;
  const soonestFirst = byExpiry(path);
  const now = Date.now();
  const [first] = soonestFirst;
  if (!leaf || !first || !isExpiryWatched(options)) return {};
  const measure = { value: Math.floor((endOf(first) - now) / DAY_MS), unit: 'days' };
  if (endOf(leaf) < now)
    throw new Failure(`The server's certificate has expired, on ${formatExpiry(leaf)}. Renew it.`, {
      measure,
    });

  if (downMs && endOf(first) - now < downMs)
    throw new Failure(
      `The certificate has less than cert_down (${writeDuration(downMs)}) left. Renew it. It is valid until ${describeExpiry(path)}.`,
      { measure },
    );
  const due = soonestFirst.find((each) => endOf(each) - now <= warningFor(each, each === leaf, warningMs));
  if (!due) return { measure };
  const names = leaf.subjectAltName?.replace(/\b(DNS|IP Address):/g, '') ?? host;
  const name = oneLine(due === leaf ? names : `${issuerName(due)}, above ${names}`, MAX_NAME_LENGTH);
  return { measure, expiring: { fingerprint: due.fingerprint256, name, expiresAt: endOf(due) } };
}
