import type { RequestHead } from '@/lib/base/core/request';

export const MAX_URL_LENGTH = 4096;
export const MAX_BODY_BYTES = 64 * 1024;
/** Percent-encoded, the longest message may take 90 KB, and more again when it is kept across a login. */
export const MAX_FORM_BYTES = 256 * 1024;
/** A job may post its whole log, of which the start is kept. */
export const MAX_PING_BYTES = 1024 * 1024;
/** Room for 5,000 alerts of 1.6 KB. */
export const MAX_INBOUND_BYTES = 8 * 1024 * 1024;

export function isOversized({ headers }: RequestHead, maxBytes = MAX_BODY_BYTES): boolean {
  return Number(headers['content-length']) > maxBytes;
}
