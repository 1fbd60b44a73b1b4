// The certificates that a connection's trust rests on. Node gives only those that the server sent, among which may be
// spare and expired ones, and not the path that OpenSSL verified.
import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, TLSSocket } from 'node:tls';
import { boundedCache } from '@/lib/base/core/cache';
import { contextFor, type TlsContext } from './context';
import type { TlsSettings } from './settings';

const MAX_SENT = 20;

/** Checking a signature costs as much as the rest of a handshake, and the answer never changes. */
const signatures = boundedCache<boolean>(10_000);

function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  if (!certificate.checkIssued(issuer)) return false;
  const pair = certificate.fingerprint256 + issuer.fingerprint256;
  const isSigned = signatures.get(pair) ?? certificate.verify(issuer.publicKey);
  signatures.set(pair, isSigned);
  return isSigned;
}

/** If several candidates issued the certificate, picks the one that expires last, which takes over from the others. */
function issuerAmong(
  candidates: X509Certificate[],
  certificate: X509Certificate,
): X509Certificate | undefined {
  return candidates
    .filter((each) => isIssuedBy(certificate, each))
    .sort((a, b) => Date.parse(b.validTo) - Date.parse(a.validTo))[0];
}

/** Builds the path as OpenSSL does: a trusted issuer is preferred to one that the server sent, and ends the path. */
function pathFrom(
  certificate: X509Certificate,
  sent: X509Certificate[],
  context: TlsContext,
): X509Certificate[] {
  const anchor = issuerAmong(context.anchorsNamed(certificate.issuer), certificate);
  if (anchor)
    return anchor.fingerprint256 === certificate.fingerprint256 ? [certificate] : [certificate, anchor];
  const isTrusted = context
    .anchorsNamed(certificate.subject)
    .some((each) => each.fingerprint256 === certificate.fingerprint256);
  const issuer = isTrusted ? undefined : issuerAmong(sent, certificate);
  const others = sent.filter((each) => each !== issuer);
  return issuer ? [certificate, ...pathFrom(issuer, others, context)] : [certificate];
}

/**
 * The path, starting with the server's own certificate. Without verification, it has only that certificate. Call this
 * once per socket, because Node returns the certificates only once.
 */
export function certificatePath(socket: TLSSocket, settings: TlsSettings): X509Certificate[] {
  const leaf = socket.getPeerX509Certificate();
  if (!leaf) return [];
  if (settings.verify === false) return [leaf];
  const sent: X509Certificate[] = [];
  for (let next = leaf.issuerCertificate; next && sent.length < MAX_SENT; next = next.issuerCertificate)
    sent.push(next);
  return pathFrom(leaf, sent, contextFor(settings));
}

/** Like `certificatePath`, but slower. Leaves the certificates on the socket, where a driver may need them. */
export function peekCertificatePath(socket: TLSSocket, settings: TlsSettings): X509Certificate[] {
  const chain = new Set<DetailedPeerCertificate>();
  // A root is its own issuer.
  for (
    let next = socket.getPeerCertificate(true);
    next?.raw && !chain.has(next) && chain.size <= MAX_SENT;
    next = next.issuerCertificate
  )
    chain.add(next);
  const [leaf, ...sent] = [...chain].map(({ raw }) => new X509Certificate(raw));
  if (!leaf) return [];
  return settings.verify === false ? [leaf] : pathFrom(leaf, sent, contextFor(settings));
}
