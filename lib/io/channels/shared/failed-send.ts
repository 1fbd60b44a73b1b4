import type { SendResult } from '@/lib/base/core/alert';
import { ConnectFailure, explain } from '@/lib/io/net/failure';

/** The result of an attempt that got no answer. */
export function resultOfError(error: unknown): SendResult {
  return {
    outcome: 'deferred',
    reply: explain(error).message,
    mayHaveArrived: !(error instanceof ConnectFailure),
  };
}
