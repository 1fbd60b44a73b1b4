// Takes over the check-ins and inbound alerts that a former active instance accepted while it could not write to the replica.
// Whatever we have heard since then is newer, and stays. Doing this twice changes nothing.
import type { ExpectedRun, Ping } from '@/lib/base/core/checkin';
import type { InboundAlertRow } from '@/lib/data/store/inbound';
import type { TargetRow } from '@/lib/data/store/targets';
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
function hasFailedInGap({ store, now }: TxContext, row: TargetRow, theirs: FormerCheckin, gap: Gap): boolean {
  const { outage } = theirs.state;
  if (!outage || outage.since > gap.onlineAt || row.state.outage) return false;
  const ourResults = store.results.during(row.key, { from: outage.since, to: now });
  return ourResults.every(({ status }) => status === 'unknown');
}

export function inheritCheckins(tx: TxContext, theirs: readonly FormerCheckin[], gap: Gap | undefined): void {
  const { store, now } = tx;
  const rows = new Map(store.targets.withIds(theirs.map(({ id }) => id)).map((row) => [row.id, row]));
  for (const checkin of theirs) {
    const row = rows.get(checkin.id);
    const own = row && store.checkins.waitOf(row.key);
    if (!row || own?.rules !== checkin.rules) continue;
    const isAhead =
      hasLaterPing(checkin.wait, own.wait, now) ||
      (gap !== undefined && hasFailedInGap(tx, row, checkin, gap));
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
