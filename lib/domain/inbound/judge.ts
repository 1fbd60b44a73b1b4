// Finds an inbound target's status from its stored alerts. No side effects.
import type { InboundOptions } from '@/checkers/inbound';
import { verdictOf, type Matched, type Verdict } from '@/checkers/signals/verdict';
import { HOUR_MS, MINUTE_MS, writeDuration } from '@/lib/base/core/duration';
import type { InboundAlertRow } from '@/lib/data/store/inbound';

/** Alertmanager and Grafana repeat an alert every 4 hours, at the next turn of its group. */
const DEFAULT_MAX_SILENCE_MS = 4 * HOUR_MS + 30 * MINUTE_MS;

const REMEDY = 'If it is over, pause and resume this target.';

/** The other formats have no default, since their senders do not repeat an alert. */
function maxSilenceOf({ format, max_silence_ms }: InboundOptions): number {
  return max_silence_ms ?? (format === 'alertmanager' ? DEFAULT_MAX_SILENCE_MS : Infinity);
}

/** From when we no longer know whether the alert fires. */
export function lapsesAt({ heardAt, missingAt }: InboundAlertRow, options: InboundOptions): number {
  return Math.min(missingAt ?? Infinity, heardAt + maxSilenceOf(options));
}

function doubtAbout(alert: InboundAlertRow, options: InboundOptions, now: number): string | undefined {
  if (alert.missingAt !== null)
    return `The sender no longer lists an alert that it never resolved, and may have silenced it. ${REMEDY}`;
  if (lapsesAt(alert, options) <= now)
    return `An alert was neither repeated nor resolved within max_silence (${writeDuration(maxSilenceOf(options))}). ${REMEDY}`;
  return alert.state === 'no_data' ? 'The sender has no data on the service.' : undefined;
}

export function judge(
  matched: readonly Matched<InboundAlertRow>[],
  options: InboundOptions,
  now: number,
): Verdict {
  return verdictOf(matched.map((each) => ({ ...each, doubt: doubtAbout(each.alert, options, now) })));
}
