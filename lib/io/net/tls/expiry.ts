import type { X509Certificate } from 'node:crypto';
import { oneLine } from '@/lib/base/core/text';
import { isoTime } from '@/lib/base/core/time-format';

export function endOf({ validTo }: X509Certificate): number {
  return Date.parse(validTo);
}

export function byExpiry(path: readonly X509Certificate[]): X509Certificate[] {
  return path.filter((each) => !Number.isNaN(endOf(each))).sort((a, b) => endOf(a) - endOf(b));
}

export function issuerName({ subject, issuer }: X509Certificate): string {
  const name = /^CN=(.*)$/m.exec(subject)?.[1] ?? subject;
  return `the ${subject === issuer ? 'root' : 'intermediate'} certificate "${oneLine(name, 100)}"`;
}

export function formatExpiry(certificate: X509Certificate): string {
  return `${isoTime(endOf(certificate)).slice(0, 16).replace('T', ' ')} UTC`;
}

/** The earliest expiry in the path. Also names the certificate, unless it is the server's own. */
export function describeExpiry(path: readonly X509Certificate[]): string | undefined {
  const [first] = byExpiry(path);
  return first && formatExpiry(first) + (first === path[0] ? '' : `, when ${issuerName(first)} ends`);
}
