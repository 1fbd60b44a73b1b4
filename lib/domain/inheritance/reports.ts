// Takes over the check-ins and inbound alerts that a former active instance accepted while it could not write to the replica.
// Whatever we have heard since then is newer, and stays. Doing this twice changes nothing.
import type { ExpectedRun, Ping } from '@/lib/base/core/checkin';
import type { InboundAlertRow } from '@/lib/data/store/inbound';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { FormerCheckin } from '@/lib/data/store/unreplicated';
import type { Gap } from './gap';

function changedAt({ heardAt, missingAt }: InboundAlertRow): number {
  return Math.max(heardAt, missingAt ?? 0);
}

export function inheritInboundAlerts({ store, now }: TxContext, theirs: readonly InboundAlertRow[]): void {
  for (const alert of theirs) {
    const [own] = store.inbound.withKeys(alert.sender, [alert.key]);
    if (own && changedAt(own) >= changedAt(alert)) continue;
    store.inbound.noteSender(alert.sender, now);
    store.inbound.save({ ...alert, heardAt: Math.min(alert.heardAt, now) });
  }
}

/** A ping that gives the job's latest result again. */
function latestResultOf({ state: { last }, reason, detail }: FormerCheckin): Ping[] {
  if (!last || last.status === 'unknown') return [];
  const body = JSON.stringify({ status: last.status, reason, detail });
  return [{ at: last.at, kind: 'inherited', exitCode: null, body }];
}

function hasLaterPing(theirs: ExpectedRun, ours: ExpectedRun, now: number): boolean {
  if (!theirs.isAfterPing) return false;
  return theirs.since > ours.since || (!ours.isAfterPing && theirs.deadline > now);
}

/** A deadline that they missed counts only before the takeover. After it, the job may have called us. */
function hasFailedInGap(
  { state: { outage } }: FormerCheckin,
  ours: ExpectedRun,
  gap: Gap | undefined,
): boolean {
  if (!outage || !gap || outage.since > gap.onlineAt) return false;
  return !ours.isAfterPing || ours.since < outage.since;
}

export function inheritCheckins(
  { store, now }: TxContext,
  theirs: readonly FormerCheckin[],
  gap: Gap | undefined,
): void {
  const rows = new Map(store.targets.withIds(theirs.map(({ id }) => id)).map((row) => [row.id, row]));
  for (const checkin of theirs) {
    const row = rows.get(checkin.id);
    const own = row && store.checkins.waitOf(row.key);
    if (!row || own?.rules !== checkin.rules) continue;
    const isAhead =
      hasLaterPing(checkin.wait, own.wait, now) ||
      (!row.state.outage && hasFailedInGap(checkin, own.wait, gap));
    const waiting = checkin.pings.filter(
      ({ at }) => at > own.wait.since && !store.checkins.hasPing(row.key, at),
    );
    if (isAhead) store.checkins.saveWait({ ...own, wait: checkin.wait });
    for (const ping of isAhead ? [...latestResultOf(checkin), ...waiting] : waiting) {
      // Results must be stored in the order of their times.
      const at = Math.min(now, Math.max(ping.at, row.state.last?.at ?? 0));
      store.checkins.addPing(row.key, { ...ping, at });
    }
  }
}
