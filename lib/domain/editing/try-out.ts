import { checkers } from '@/checkers/registry';
import { runCheck } from '@/checkers/run';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { CheckResult } from '@/lib/base/core/types';
import type { EditOutcome } from './save';

/** Shorter than a reverse proxy's usual timeout. */
const MAX_TIMEOUT_MS = 25 * SECOND_MS;

/** Checks the target of a dry run once, from this machine. Undefined for a type that we do not check. */
export async function tryOut({ config, subject }: EditOutcome): Promise<CheckResult | undefined> {
  const target = config.targets.find(({ id }) => id === subject.id);
  if (!target || checkers[target.type].fedBy) return undefined;
  return runCheck({ ...target, timeout_ms: Math.min(target.timeout_ms, MAX_TIMEOUT_MS) });
}
