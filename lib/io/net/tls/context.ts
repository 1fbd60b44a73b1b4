import { constants, X509Certificate } from 'node:crypto';
import tls from 'node:tls';
import { boundedCache } from '@/lib/base/core/cache';
import { messageOf } from '@/lib/base/core/errors';
import { groupBy } from '@/lib/base/core/lists';
import { Failure } from '@/lib/io/net/failure';
import { certificatesIn, versionOfPem } from './pem';
import { withPem, type TlsSettings } from './settings';
import { trustStore } from './trust-store';

/** A context with the whole trust store takes about a megabyte, and 20 ms to create. */
const MAX_CONTEXTS = 64;

/** Node 24 raised the default OpenSSL security level to 2, and a check's result must not depend on Node's version. */
const STANDARD: tls.SecureContextOptions = { ciphers: `${tls.DEFAULT_CIPHERS}:@SECLEVEL=1` };
const LEGACY: tls.SecureContextOptions = {
  minVersion: 'TLSv1',
  ciphers: 'ALL:!aNULL:!eNULL:@SECLEVEL=0',
  secureOptions: constants.SSL_OP_LEGACY_SERVER_CONNECT,
};

export interface TlsContext {
  secureContext: tls.SecureContext;
  /** The trusted certificates with this subject. */
  anchorsNamed(subject: string): X509Certificate[];
}

/** Limits on the TLS version, for a protocol that has its own settings for them, such as PostgreSQL. */
export type Versions = Pick<tls.SecureContextOptions, 'minVersion' | 'maxVersion'>;

const contexts = boundedCache<TlsContext>(MAX_CONTEXTS);

function parsed(pem: string): X509Certificate | [] {
  try {
    return new X509Certificate(pem);
  } catch {
    // OpenSSL also ignores a certificate that it cannot parse.
    return [];
  }
}

function createContext(anchors: string[], options: tls.SecureContextOptions): TlsContext {
  // As for curl, a trusted intermediate or server certificate is enough without its root.
  const all = { ...options, ca: anchors, allowPartialTrustChain: true };
  let bySubject: Map<string, X509Certificate[]> | undefined;
  try {
    return {
      secureContext: tls.createSecureContext(all),
      anchorsNamed: (subject) =>
        (bySubject ??= groupBy(anchors.flatMap(parsed), (each) => each.subject)).get(subject) ?? [],
    };
  } catch (error) {
    throw new Failure(
      `We cannot use our certificate files. Check that the key belongs to the certificate, and has no passphrase. OpenSSL says: ${messageOf(error)}`,
      { status: 'unknown' },
    );
  }
}

/** A file is read again when it has changed, so that a renewed certificate needs no reload. `ca_file` replaces the trust store. */
export function contextFor(settings: TlsSettings, versions: Versions = {}): TlsContext {
  const { ca_file, cert_file, key_file, legacy } = settings;
  const id = [
    versionOfPem(ca_file) ?? trustStore().version,
    versionOfPem(cert_file),
    versionOfPem(key_file),
    legacy,
    versions.minVersion,
    versions.maxVersion,
  ].join();
  let context = contexts.get(id);
  if (!context) {
    const { ca_file: ca, cert_file: cert, key_file: key } = withPem(settings);
    const anchors = ca ? certificatesIn(ca) : trustStore().certificates;
    if (anchors.length === 0) throw new Failure('Our ca_file holds no certificate.', { status: 'unknown' });
    const base = legacy ? LEGACY : STANDARD;
    const { minVersion = base.minVersion, maxVersion } = versions;
    context = createContext(anchors, { ...base, cert, key, minVersion, maxVersion });
    contexts.set(id, context);
  }
  return context;
}
