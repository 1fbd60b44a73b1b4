import { createHash } from 'node:crypto';
import type { OutgoingHttpHeaders } from 'node:http';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { LRUCache } from 'lru-cache';
import Negotiator from 'negotiator';
import type { Content } from './content';
import { securityHeaders, type PagePolicy } from './security-headers';

type Encoding = 'br' | 'gzip' | 'identity';

const WORTH_COMPRESSING_BYTES = 512;
const COMPRESSIBLE = /^text\/|json|javascript|xml/;
const BROTLI = {
  // The highest quality takes 30 times as long.
  [zlib.constants.BROTLI_PARAM_QUALITY]: 5,
  // Brotli's memory use grows with the window size, and the threads' allocators do not give memory back.
  [zlib.constants.BROTLI_PARAM_LGWIN]: 18,
};

interface Variant {
  headers: OutgoingHttpHeaders;
  body: Buffer;
}

/** A response that is ready to be written, in each encoding. */
export interface Snapshot {
  status: number;
  variants: { identity: Variant } & Partial<Record<Encoding, Variant>>;
  bytes: number;
  /** The start of an event stream. */
  isStream?: true;
}

const gzip = promisify(zlib.gzip);
const brotli = promisify(zlib.brotliCompress);

export async function toSnapshot(
  { status, type, body, brotli: precompressed }: Content,
  cacheControl: string,
  more: OutgoingHttpHeaders = {},
  policy?: PagePolicy,
): Promise<Snapshot> {
  const etag = `W/"${createHash('sha256').update(body).digest('base64url').slice(0, 22)}"`;
  const shared = {
    ...securityHeaders(type, body, policy),
    'Content-Type': type,
    'Cache-Control': cacheControl,
    ETag: etag,
    Vary: 'Accept-Encoding',
    ...more,
  };
  const variant = (bytes: Buffer, encoding?: Encoding): Variant => ({
    body: bytes,
    headers: { ...shared, 'Content-Length': bytes.length, ...(encoding && { 'Content-Encoding': encoding }) },
  });
  const variants: Snapshot['variants'] = { identity: variant(body) };
  if (body.length >= WORTH_COMPRESSING_BYTES && COMPRESSIBLE.test(type)) {
    const [br, gzipped] = await Promise.all([precompressed ?? brotli(body, { params: BROTLI }), gzip(body)]);
    // Copied, since zlib returns a view of a larger buffer that would stay alive with it.
    Object.assign(variants, {
      br: variant(Buffer.from(br), 'br'),
      gzip: variant(Buffer.from(gzipped), 'gzip'),
    });
  }
  const bytes = Object.values(variants).reduce((sum, each) => sum + each.body.length, 0);
  return { status, variants, bytes };
}

// Clients send only a handful of different headers, so each is parsed once.
const encodings = new LRUCache<string, Encoding>({
  max: 200,
  memoMethod(accepted) {
    const negotiator = new Negotiator({ headers: { 'accept-encoding': accepted } });
    return (['br', 'gzip'] as const).find((encoding) => negotiator.encoding([encoding])) ?? 'identity';
  },
});

export function variantFor({ variants }: Snapshot, acceptEncoding = ''): Variant {
  return variants[encodings.memo(acceptEncoding)] ?? variants.identity;
}
