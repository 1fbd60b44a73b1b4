// Follows up on the problems that a former active instance announced, and never closed. Its DOWN takes the place of ours, if
// ours has not left yet. Otherwise we close it once we see that the problem is over.
import { checkers } from '@/checkers/registry';
import { groupKeyOf, sinceOf, type AlertEvent, type OutageEnding } from '@/lib/base/core/alert';
import { SECOND_MS } from '@/lib/base/core/duration';
import { isFailure, isPass } from '@/lib/base/core/levels';
import { groupBy } from '@/lib/base/core/lists';
import { NO_OVERLAYS } from '@/lib/base/core/overlays';
import { statusAt, type EndedOutage } from '@/lib/base/core/state-machine';
import { outageMs, timeline, totalsOver } from '@/lib/base/core/timeline';
import type { CheckStatus } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';
import { configuredChannels } from '@/lib/data/config/sections/notifier';
import type { AlertRow } from '@/lib/data/store/outbox';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import type { TxContext } from '@/lib/data/store/tx-context';
import { INHERITED_OPEN } from '@/lib/data/store/unreplicated';
import { datedAs, enqueue } from '@/lib/domain/alerts/enqueue';
import { messageIdOf } from '@/lib/domain/alerts/message';
import { membersOf } from '@/lib/domain/alerts/routing';

/** The check-ins and inbound alerts that came with an alert must become results before we judge it. */
const SETTLE_MS = 3 * SECOND_MS;

type Alert = Pick<AlertRow, 'channel' | 'facts'>;
/** The targets that are being checked, by key. */
type Watched = ReadonlyMap<number, Target>;

/** Two instances that decide on the same alert give it the same identity. */
export function identityOf({ channel, facts }: Alert): string {
  return messageIdOf(channel, [facts]);
}

/** Whether the operator is promised another alert when the problem ends. */
export function isOpening({ facts }: Alert): boolean {
  return ['down', 'degraded', 'blind', 'location-silent'].includes(groupKeyOf(facts.event));
}

export function keyWhileOpen(alert: Alert): string {
  return INHERITED_OPEN + identityOf(alert);
}

export function settledKeyOf(alert: Alert): string {
  return `inherited:${identityOf(alert)}`;
}

/** Whether `ours` would tell the operator nothing that `theirs` has not. */
function isRepeat(ours: AlertRow, theirs: AlertRow): boolean {
  const { event } = ours.facts;
  const { event: earlier } = theirs.facts;
  if (event.kind !== 'down' || earlier.kind !== 'down') return identityOf(ours) === identityOf(theirs);
  // A pager knows a target by its key, so our RECOVERY could not close their DOWN.
  if (ours.facts.about.key !== theirs.facts.about.key) return false;
  return !earlier.outage.isPartial || event.outage.isPartial === true;
}

/** Whether our problem was over before theirs began. */
function endsBefore(closing: AlertRow | undefined, theirs: AlertRow): boolean {
  const { event } = closing?.facts ?? {};
  const endedAt = event?.kind === 'ended' ? event.outage.endedAt : Infinity;
  return endedAt < sinceOf(theirs.facts.event);
}

/** If our problem has ended while its alert was waiting, that end closes their alert. */
function replace(store: Store, ours: AlertRow, closing: AlertRow | undefined, theirs: AlertRow): void {
  if (closing) {
    const facts = { ...closing.facts, event: datedAs(theirs, closing.facts.event) };
    store.outbox.change(closing.id, { closes: theirs.id, facts });
  }
  store.outbox.replace(ours, theirs.id);
}

/** Call it before a channel's waiting alerts are put into a message. */
export function replaceRepeats(store: Store, channel: string): void {
  const open = store.outbox.withKeyPrefix(INHERITED_OPEN).filter((alert) => alert.channel === channel);
  const byTarget = groupBy(open, ({ targetKey }) => `${targetKey}`);
  for (const ours of open.length > 0 ? store.backlog.waiting(channel) : []) {
    if (ours.key.startsWith(INHERITED_OPEN)) continue;
    const closing = store.outbox.closing(ours.id);
    const candidates: AlertRow[] = byTarget.get(`${ours.targetKey}`) ?? [];
    const theirs = candidates.find((each) => isRepeat(ours, each) && !endsBefore(closing, each));
    if (!theirs) continue;
    store.write(() => replace(store, ours, closing, theirs));
    candidates.splice(candidates.indexOf(theirs), 1);
  }
}

/** Whether a target's status comes from checks after `from`. A job's does not change by being checked again. */
function isCheckedSince(from: number, row: TargetRow, tx: TxContext, watched: Watched): boolean {
  const target = watched.get(row.key);
  if (!target || checkers[target.type].fedBy === 'pings') return true;
  const members = tx.store.targets.withIds(membersOf(target));
  if (members.length === 0) return (row.state.last?.at ?? 0) > from;
  return members.every((member) => isCheckedSince(from, member, tx, watched));
}

/** Undefined if the target is paused or removed. A status from before we got the alert counts as unknown. */
function statusAfter(
  alert: AlertRow,
  row: TargetRow,
  tx: TxContext,
  watched: Watched,
): CheckStatus | undefined {
  if (!watched.has(row.key)) return undefined;
  const { last } = row.state;
  if (!last || !isCheckedSince(alert.createdAt, row, tx, watched)) return 'unknown';
  return isFailure(last.status) ? last.status : statusAt(row.state, tx.now);
}

function endedOutageOf(
  { store, now }: TxContext,
  { outage, lastSeen }: AlertEvent & { kind: 'down' },
  decidedAt: number,
  row: TargetRow,
): EndedOutage {
  const seen = lastSeen ?? { at: decidedAt, downMs: outage.downMs };
  // A job may have reported its success to us, while the other instance still took it for failed.
  const from = Math.min(seen.at, row.state.last?.at ?? now);
  const observed = timeline(store.spans.since(row.key, from), row.state, NO_OVERLAYS, now);
  const failedUntil = Math.max(from, row.alertState.lastRecoveredAt ?? 0);
  // As for any outage, time without data ends it only once a check has passed.
  const firstPass = observed.find(({ state, to }) => to > failedUntil && isPass(state));
  const endedAt = Math.max(failedUntil, firstPass?.from ?? failedUntil);
  const theirMs = Math.max(0, seen.downMs - (seen.at - from));
  return { ...outage, endedAt, downMs: theirMs + outageMs(totalsOver(observed, { from, to: endedAt })) };
}

function endOfSilence({ store, now }: TxContext, alert: AlertRow, since: number): AlertEvent | undefined {
  const location = store.locations.all().find(({ name }) => name === alert.facts.about.name);
  const isSilent = location !== undefined && (location.heardAt ?? 0) <= alert.createdAt;
  return isSilent ? undefined : { kind: 'location', since, until: Math.max(since, now) };
}

/** The event that closes an alert. Undefined while its problem may go on. */
function endOf(tx: TxContext, alert: AlertRow, watched: Watched): AlertEvent | undefined {
  const { store, now } = tx;
  const { event, at } = alert.facts;
  if (event.kind === 'location') return endOfSilence(tx, alert, event.since);
  const row = alert.targetKey === null ? undefined : store.targets.get(alert.targetKey);
  const status = row && statusAfter(alert, row, tx, watched);
  const until = Math.max(at, now);
  if (event.kind === 'down') {
    if (row && status) {
      const outage = isPass(status) && endedOutageOf(tx, event, at, row);
      return outage ? { kind: 'ended', by: 'recovery', outage, isInherited: true } : undefined;
    }
    const by: OutageEnding = row?.removedAt === null ? 'pause' : 'removal';
    return { kind: 'ended', by, outage: { ...event.outage, endedAt: until }, isInherited: true };
  }
  if (event.kind === 'degraded' && !status) return { ...event, until, isStopped: true };
  if (event.kind === 'degraded') return status === 'up' ? { ...event, until } : undefined;
  return event.kind === 'blind' && status && status !== 'unknown' ? { ...event, until } : undefined;
}

function close({ store, config, now }: TxContext, opening: AlertRow, event: AlertEvent): void {
  const channel = configuredChannels(config.notifier).find(({ name }) => name === opening.channel);
  const facts = { ...opening.facts, event, at: now };
  if (channel) enqueue(store, channel, facts, { opening, maxGroupWaitMs: 0 }, now);
  store.outbox.setKey(opening.id, settledKeyOf(opening));
}

/** Call it every second. */
export function closeInherited(tx: TxContext, watched: Watched): void {
  const { store, now } = tx;
  const channels = new Set(store.outbox.withKeyPrefix(INHERITED_OPEN).map(({ channel }) => channel));
  if (channels.size === 0) return;
  // Once their alert is closed, it can no longer take the place of ours.
  for (const channel of channels) replaceRepeats(store, channel);
  const ended = store.outbox.withKeyPrefix(INHERITED_OPEN).flatMap((alert) => {
    const end = Math.abs(now - alert.createdAt) >= SETTLE_MS && endOf(tx, alert, watched);
    return end ? { alert, end } : [];
  });
  if (ended.length > 0) store.write(() => ended.forEach(({ alert, end }) => close(tx, alert, end)));
}
