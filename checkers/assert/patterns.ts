// Runs an operator's regular expression on a target's answer. Backtracking may never end, so each match has a time
// limit.
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { runBounded } from './bounded-work';

/** Flags may come first, as in `(?i)ok`, which is how Go and PCRE write them. */
export function parsePattern(written: string): RegExp {
  const [prefix = '', flags = ''] = /^\(\?([ims]+)\)/.exec(written) ?? [];
  try {
    return new RegExp(written.slice(prefix.length), flags);
  } catch (error) {
    throw new Error(`is not a valid regular expression: ${messageOf(error).replace(/^.*: /s, '')}.`, {
      cause: error,
    });
  }
}

/** Whether each of `texts` matches. Throws if matching takes too long. The check is then neither up nor down. */
export function matchEach(pattern: RegExp, texts: readonly string[], deadline: Deadline): Promise<boolean[]> {
  const reason = `A pattern takes too long on this answer. Simplify it, and avoid nested repeats such as (a+)+. It is: ${pattern.source}`;
  const work = {
    id: String(pattern),
    inline: () => texts.map((text) => pattern.test(text)),
    source: '({ pattern, texts }) => texts.map((text) => pattern.test(text))',
    input: { pattern, texts },
    limitMs: SECOND_MS,
    tooCostly: () => new Failure(reason, { status: 'unknown' }),
  };
  return runBounded(work, deadline);
}
