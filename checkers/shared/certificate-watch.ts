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
 * Adds `cert_warning` and `cert_down` to a type whose subject is not the certificate. One that is not verified is
 * watched only on request, since it works as well after its end.
 */
export function withCertificateWatch<Options extends object>(
  checker: Checker<Options>,
): Checker<Options & CertOptions> {
  return {
    ...checker,
    keys: (baseDir) => ({ ...checker.keys(baseDir), ...certKeys() }),

    async probe(options, deadline, context) {
      const seen: Seen[] = [];
      // Where a redirect leads is someone else's matter.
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
