// We cannot check a job or an inbound target. After a takeover we only assume that it is still up, while its reports may go to a
// former instance that is cut off. So its gap lasts until we have news of our own.
import { inboundOptions, senderIdOf, type InboundOptions } from '@/checkers/inbound';
import { matchAlerts } from '@/checkers/signals/verdict';
import { SECOND_MS } from '@/lib/base/core/duration';
import { isImpact } from '@/lib/base/core/levels';
import { lastStatus } from '@/lib/base/core/state-machine';
import type { Span } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';
import type { InboundAlertRow } from '@/lib/data/store/inbound';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { FormerHistory, Unreplicated } from '@/lib/data/store/unreplicated';
import { withDeadline } from '@/lib/io/net/deadline';

const MATCH_WITHIN_MS = SECOND_MS;

/** What was reported to the former instance about one target. */
export interface Reports {
  /** A failure that began by this time was reported, and so was no fault of their network. */
  trustedUntil: number;
  /** The alerts that kept an inbound target from being up. Undefined for a job. */
  openAlerts?: InboundAlertRow[];
}

async function openAlertsFor(options: InboundOptions, data: Unreplicated): Promise<InboundAlertRow[]> {
  const sender = senderIdOf(options.token);
  const open = data.inboundAlerts.filter((alert) => alert.sender === sender && alert.state !== 'resolved');
  try {
    const matched = await withDeadline(MATCH_WITHIN_MS, (deadline) => matchAlerts(open, options, deadline));
    return matched.map(({ alert }) => alert);
  } catch {
    // A pattern that takes too long must not hold up the inheritance, so any of the alerts may be this target's.
    return open;
  }
}

/** Undefined for a target that is not fed by reports. */
export async function reportsAbout(
  target: Target,
  { id, state }: FormerHistory,
  data: Unreplicated,
): Promise<Reports | undefined> {
  const options = inboundOptions(target);
  if (options) {
    const openAlerts = isImpact(lastStatus(state)) ? await openAlertsFor(options, data) : [];
    return { trustedUntil: data.readAt, openAlerts };
  }
  const wait = target.type === 'checkin' ? data.checkins.find((job) => job.id === id)?.wait : undefined;
  return wait && { trustedUntil: wait.isAfterPing ? wait.since : data.since };
}

/** When the last of the alerts was resolved here. Undefined if one is still open. */
function resolvedAt({ store }: TxContext, alerts: readonly InboundAlertRow[]): number | undefined {
  const [first] = alerts;
  const keys = alerts.map(({ key }) => key);
  const ours = first ? store.inbound.withKeys(first.sender, keys) : [];
  if (ours.length === 0 || ours.some(({ state }) => state !== 'resolved')) return undefined;
  return Math.max(...ours.map(({ heardAt }) => heardAt));
}

/** When we first had more than an assumption about the target, from `takenOverAt` on. `ours` is our history of it. */
export function firstNewsAt(
  tx: TxContext,
  { key, ours }: { key: number; ours: readonly Span[] },
  { openAlerts }: Reports,
  takenOverAt: number,
): number | undefined {
  const impactAt = ours.find(({ state, to }) => isImpact(state) && to > takenOverAt)?.from;
  const reportedAt = openAlerts
    ? resolvedAt(tx, openAlerts)
    : tx.store.results
        .during(key, { from: takenOverAt, to: tx.now })
        .find(({ status }) => status !== 'unknown')?.at;
  const times = [impactAt, reportedAt].filter((at) => at !== undefined);
  return times.length > 0 ? Math.min(...times) : undefined;
}
