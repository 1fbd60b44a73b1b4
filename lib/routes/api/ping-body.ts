// Judges a ping's whole body as it arrives, because only a masked part of the body is stored.
import { TextSearch } from '@/checkers/assert/text-search';
import { checkinOptions } from '@/checkers/checkin';
import type { Ping } from '@/lib/base/core/checkin';
import { cleanText, MASK, redact } from '@/lib/base/core/secrets';
import type { Target } from '@/lib/data/config/config';
import { decodeText } from '@/lib/io/net/http/charset';

const KEPT_BYTES = 10_000;
/** Extra bytes to read past `KEPT_BYTES`, so that a secret that straddles the limit is still masked. */
const MARGIN_BYTES = 1000;

function bodyToStore(bytes: Buffer, { secrets }: Target): string | null {
  const text = decodeText(bytes.subarray(0, KEPT_BYTES + MARGIN_BYTES));
  // A script's trace may show the addresses of other check-ins too.
  const masked = Buffer.from(redact(text.replace(/(?<=\/ping\/)[\w.~-]{16,}/g, MASK), secrets));
  return decodeText(masked.subarray(0, KEPT_BYTES)).trim() || null;
}

/** One masked line that says why the body makes the run a failure, if it does. */
function problemWith(bytes: Buffer, kind: Ping['kind'], target: Target): string | null {
  const { expect_body, reject_body } = checkinOptions(target) ?? {};
  if (kind === 'start' || kind === 'failure' || (!expect_body && !reject_body)) return null;
  // A job that reports a degraded run does not claim the success that `expect_body` looks for.
  const search = new TextSearch(kind === 'success' ? expect_body : [], reject_body);
  search.scan(decodeText(bytes));
  return cleanText(search.problem() ?? null, target.secrets);
}

/** The body of a run that succeeded is not kept. */
export function pingToStore(
  { kind, exitCode }: Pick<Ping, 'kind' | 'exitCode'>,
  bytes: Buffer,
  target: Target,
): Omit<Ping, 'at'> {
  const problem = problemWith(bytes, kind, target);
  if (problem) return { kind: 'rejected', exitCode, body: `${problem}\n${bodyToStore(bytes, target) ?? ''}` };
  return {
    kind,
    exitCode,
    body: kind === 'failure' || kind === 'degraded' ? bodyToStore(bytes, target) : null,
  };
}
