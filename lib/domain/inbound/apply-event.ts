// Decides what one event changes about a stored alert. Events may come twice, and in any order. No side effects.
import { HOUR_MS } from '@/lib/base/core/duration';
import { NEVER } from '@/lib/base/core/state-machine';
import type { InboundAlertRow } from '@/lib/data/store/inbound';
import { boundedLabels, type AlertEvent } from './events';

/**
 * Alertmanager resolves an alert that Prometheus could not renew, and may then fire it again with the same start. No
 * retry is this late, so after this long we believe that a resolved episode fires again.
 */
const LATEST_RETRY_MS = HOUR_MS;

interface Arrival {
  sender: string;
  groupKey: string | null;
  now: number;
}

function isBefore(time: number | null, other: number | null | undefined): boolean {
  return time !== null && time < (other ?? -Infinity);
}

function isLateRetry(
  { statedAt }: AlertEvent,
  resolved: InboundAlertRow,
  { groupKey, now }: Arrival,
): boolean {
  if (resolved.statedAt === null) return false;
  if (statedAt === null) return resolved.statedAt === NEVER;
  if (statedAt !== resolved.statedAt) return statedAt < resolved.statedAt;
  return groupKey === null || now - resolved.heardAt < LATEST_RETRY_MS;
}

/** The alert's new row, or undefined if the event changes nothing. */
export function applyEvent(
  before: InboundAlertRow | undefined,
  event: AlertEvent,
  arrival: Arrival,
): InboundAlertRow | undefined {
  const { key, state, statedAt, endedAt, labels, summary } = event;
  const { sender, groupKey, now } = arrival;
  const heard = { sender, key, groupKey, heardAt: now, missingAt: null };
  const isOlder = isBefore(statedAt, before?.statedAt);

  if (state === 'resolved') {
    const isOfEarlierEpisode = isOlder && (!endedAt || isBefore(endedAt, before?.statedAt));
    const isKnown = before?.state === 'resolved' && (isOlder || statedAt === before.statedAt);
    if (isOfEarlierEpisode || isKnown) return undefined;
    const latest = isOlder || statedAt === null ? (before?.statedAt ?? null) : statedAt;
    return { ...heard, state, statedAt: latest, labels: {}, summary: null };
  }
  if (before?.state === 'resolved') {
    if (isLateRetry(event, before, arrival)) return undefined;
  } else if (before && (isOlder || state === 'repeated')) return { ...before, ...heard };
  return {
    ...heard,
    state: state === 'repeated' ? 'firing' : state,
    statedAt,
    labels: boundedLabels(labels),
    summary,
  };
}
