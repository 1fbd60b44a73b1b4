// The authorities that we trust: Node's own, and this machine's, which Node reads only when started with a flag.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import tls from 'node:tls';
import { SECOND_MS } from '@/lib/base/core/duration';
import { certificatesIn } from './pem';

/** Debian and Arch, Fedora, SUSE, and Alpine, macOS and the BSDs. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
/** How often the files are checked for changes, so that a newly installed authority needs no restart. */
const RECHECK_MS = 5 * SECOND_MS;

export interface TrustStore {
  /** Changes whenever the certificates may have changed. */
  version: string;
  certificates: string[];
}

let cached: TrustStore | undefined;
let checkedAt = 0;

function orElse<Value>(read: () => Value, fallback: Value): Value {
  try {
    return read();
  } catch {
    // Each system has only some of these files.
    return fallback;
  }
}

function sources(): string[] {
  const { SSL_CERT_FILE, SSL_CERT_DIR = '', NODE_EXTRA_CA_CERTS } = process.env;
  const paths = [...SYSTEM_BUNDLES, SSL_CERT_FILE, NODE_EXTRA_CA_CERTS, ...SSL_CERT_DIR.split(delimiter)];
  return [...new Set(paths.flatMap((path) => path || []))];
}

/** Of a folder, OpenSSL reads only the files that are named by a hash. */
function readSource(path: string): string[] {
  const files = statSync(path).isDirectory()
    ? readdirSync(path).flatMap((name) => (/^[\da-f]{8}\.\d+$/.test(name) ? join(path, name) : []))
    : [path];
  return files.flatMap((file) => certificatesIn(orElse(() => readFileSync(file, 'utf8'), '')));
}

/** The keychain of macOS and the store of Windows, which Node can read from 22.15 on. */
function nativeStore(): string[] {
  const { getCACertificates } = tls as { getCACertificates?: (type: string) => string[] };
  return process.platform === 'linux' ? [] : (getCACertificates?.('system') ?? []);
}

export function trustStore(): TrustStore {
  const now = performance.now();
  if (cached && now - checkedAt < RECHECK_MS) return cached;
  const paths = sources();
  const version = paths.map((path) => `${path} ${orElse(() => statSync(path).ctimeMs, 0)}`).join();
  checkedAt = now;
  if (cached?.version === version) return cached;

  const all = [
    ...tls.rootCertificates,
    ...nativeStore(),
    ...paths.flatMap((path) => orElse(() => readSource(path), [])),
  ];
  const certificates = [...new Map(all.map((pem) => [pem.replace(/\s/g, ''), pem])).values()];
  return (cached = { version, certificates });
}
