import { createHash } from 'node:crypto';

export const FILE_POLICY = "default-src 'none'; style-src 'unsafe-inline'";
/** For everything but pages, so that not even an operator's SVG logo can run a script. */
const INERT_POLICY = `${FILE_POLICY}; frame-ancestors 'self'; sandbox`;

export interface PagePolicy {
  /** The hashes of our scripts, as `sha256-…`. No other may run, not even from our own origin. */
  scripts: readonly string[];
  /** The origins that may frame the page, besides our own. `none` forbids our own too. */
  framers: readonly string[] | 'none';
}

/** All markup is escaped, so the only style elements are our own. */
function styleHashes(html: string): string[] {
  return [...html.matchAll(/<style>(.*?)<\/style>/gs)].map(
    ([, css = '']) => `'sha256-${createHash('sha256').update(css).digest('base64')}'`,
  );
}

/** Allows scripts and styles by hash, since a nonce would be the same for everyone who gets the cached page. */
function pagePolicy(html: string, { scripts, framers }: PagePolicy): string {
  return [
    "default-src 'self'",
    `script-src ${scripts.map((hash) => `'${hash}'`).join(' ') || "'none'"}`,
    ["style-src 'self'", ...styleHashes(html)].join(' '),
    "img-src 'self' data:",
    "font-src 'self' data:",
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    `frame-ancestors ${framers === 'none' ? "'none'" : ["'self'", ...framers].join(' ')}`,
  ].join('; ');
}

export function securityHeaders(
  type: string,
  body: Buffer,
  policy: PagePolicy = { scripts: [], framers: [] },
): Record<string, string> {
  const isPage = type.startsWith('text/html');
  const { framers } = policy;
  return {
    'Content-Security-Policy': isPage ? pagePolicy(body.toString(), policy) : INERT_POLICY,
    'X-Content-Type-Options': 'nosniff',
    // This older header cannot name other origins.
    ...(framers === 'none'
      ? { 'X-Frame-Options': 'DENY' }
      : !(isPage && framers.length > 0) && { 'X-Frame-Options': 'SAMEORIGIN' }),
    'Referrer-Policy': 'same-origin',
  };
}
