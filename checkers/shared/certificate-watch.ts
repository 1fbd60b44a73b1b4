import type { X509Certificate } from 'node:crypto';
import { certKeys, watchExpiry, type CertOptions } from '@/checkers/assert/certificate-expiry';
import type { Checker } from '@/checkers/checker';
import { hostOf } from '@/lib/base/fields/address';
import { explainWith } from '@/lib/io/net/failure';
import { peekCertificatePath } from '@/lib/io/net/tls/certificate-path';

interface Seen {
  host: string;
  path: X509Certificate[];
}

/**
 * Adds `cert_warning` and `cert_down` to a check type that is not mainly about certificates. An unverified certificate
 * is watched only if one of those keys is set, since connections still work after it expires.
 */
export function withCertificateWatch<Options extends object>(
  checker: Checker<Options>,
): Checker<Options & CertOptions> {
  return {
    ...checker,
    keys: (baseDir) => ({ ...checker.keys(baseDir), ...certKeys() }),

    async probe(options, deadline, context) {
      const seen: Seen[] = [];
      // Ignore the certificates of other hosts that a redirect leads to.
      const onlyHost = 'url' in options ? hostOf(new URL(String(options.url))) : undefined;
      const isRequested = Boolean(options.cert_warning_ms || options.cert_down_ms);
      deadline.onHandshake = (socket, host, settings) => {
        const isVerified = settings.verify !== false;
        if ((onlyHost ?? host) === host && (isVerified || isRequested))
          seen.push({ host, path: peekCertificatePath(socket, settings) });
      };
      const found = await checker.probe(options, deadline, context);
      const pass = typeof found === 'string' ? { detail: found } : found;
      try {
        const expiring = seen
          .map(({ path, host }) => watchExpiry(path, host, options).expiring)
          .find(Boolean);
        return { ...pass, expiring };
      } catch (error) {
        const { degraded, latencyMs, ...findings } = pass;
        throw explainWith(error, findings, { measure: pass.measure });
      }
    },
  };
}
