import { Failure } from './failure';

/** The most that a check keeps in memory, and so can parse. Both limits count after decompression. */
export const MAX_ANSWER_BYTES = 2 ** 20;

/** The most that a check searches as it streams by. */
export const MAX_SCANNED_BYTES = 32 * 2 ** 20;

/** The deepest JSON or XML that we accept. Searching or parsing a deeper document can take quadratic time and memory. */
export const MAX_NESTING = 64;

/** The most addresses of one name that a check with `addresses: all` asks. */
export const MAX_SERVERS = 32;

/** An answer past one of our limits may be right or wrong, so it is neither up nor down. */
export function tooLarge(reason: string): Failure {
  return new Failure(reason, { status: 'unknown' });
}
