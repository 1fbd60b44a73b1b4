// Who is written to, and when. All of it runs in the transaction that makes the news.
import type { Config } from '@/lib/config/config';
import type { OutageEnding } from '@/lib/core/alert';
import { DAY_MS } from '@/lib/core/duration';
import type { IncidentRow } from '@/lib/store/incidents';
import type { MailingRow } from '@/lib/store/mailings';
import { isCancelled, periodOf, type WindowRow } from '@/lib/store/maintenance';
import type { OutageRow } from '@/lib/store/outages';
import type { Store } from '@/lib/store/store';
import type { UpdateRow } from '@/lib/store/updates';

/** A recurring window is announced this long before each time. A one-off one, when it is made. */
const REMINDER_MS = DAY_MS;

export interface Occasion {
  store: Store;
  config: Config;
  now: number;
}

function publicKeys(store: Store, keys: readonly number[]): number[] {
  return store.targets.withKeys(keys).flatMap((row) => (row.public ? row.key : []));
}

function concerned(store: Store, incidentId: number): number[] {
  return publicKeys(
    store,
    store.incidents.targetsOf([incidentId]).map(({ targetKey }) => targetKey),
  );
}

function ids(mailings: readonly MailingRow[]): number[] {
  return mailings.map(({ id }) => id);
}

/** Returns how many will get it. */
export function announceUpdate(
  { store, config, now }: Occasion,
  incident: IncidentRow,
  { id, status, message }: Omit<UpdateRow, 'incidentId' | 'at'>,
): number {
  const { id: incidentId, title, falseAlarm } = incident;
  const targetKeys = concerned(store, incidentId);
  if (!config.subscribers.enabled || falseAlarm || targetKeys.length === 0) return 0;
  const notice = { kind: 'update', incidentId, title, status, message, targetKeys } as const;
  const mailingId = store.mailings.open({ key: `update:${id}`, incidentId, createdAt: now, notice });
  return store.mailings.addressSubscribers(mailingId, targetKeys, now);
}

/** For an outage that is past its threshold. Nobody hears twice that one incident has begun, unless it had ended. */
export function announceOutage({ store, config: { subscribers }, now }: Occasion, outage: OutageRow): void {
  if (!subscribers.enabled || !subscribers.automatic || outage.mailed || outage.incidentId === null) return;
  store.outages.change(outage.id, { mailed: true });
  const incident = store.incidents.get(outage.incidentId);
  if (
    !incident ||
    incident.takenOver ||
    incident.falseAlarm ||
    publicKeys(store, [outage.targetKey]).length === 0
  )
    return;
  const { id: incidentId, title } = incident;
  const round = store.mailings.keyedFrom(`ended:${incidentId}:`).length;
  const notice = { kind: 'began', incidentId, title, targetKeys: concerned(store, incidentId) } as const;
  const mailingId = store.mailings.open({
    key: `began:${incidentId}:${round}`,
    incidentId,
    createdAt: now,
    notice,
  });
  store.mailings.addressSubscribers(mailingId, [outage.targetKey], now);
}

/** Once an automatic incident is over, to those who heard that it began. */
export function announceEnd({ store, config, now }: Occasion, incidentId: number, by: OutageEnding): void {
  const incident = store.incidents.get(incidentId);
  if (!config.subscribers.enabled || !incident || incident.takenOver || incident.resolvedAt === null) return;
  const last = store.mailings.ofIncident(incidentId).at(-1);
  if (last?.notice.kind !== 'began') return;
  const notice = {
    ...last.notice,
    kind: by === 'recovery' ? 'recovered' : 'unwatched',
    title: incident.title,
  } as const;
  const mailingId = store.mailings.open({
    key: last.key.replace('began', 'ended'),
    incidentId,
    createdAt: now,
    notice,
  });
  store.mailings.addressReaders(mailingId, [last.id], now);
}

/** What has not gone out yet is dropped, and those who have heard of the incident hear that it was none. */
export function announceFalseAlarm(
  { store, config, now }: Occasion,
  { id: incidentId, title }: IncidentRow,
): void {
  const earlier = ids(
    store.mailings.ofIncident(incidentId).filter(({ notice }) => notice.kind !== 'false-alarm'),
  );
  store.mailings.drop(earlier, 'The incident was a false alarm.', now);
  if (!config.subscribers.enabled || earlier.length === 0) return;
  const notice = {
    kind: 'false-alarm',
    incidentId,
    title,
    targetKeys: concerned(store, incidentId),
  } as const;
  const mailingId = store.mailings.open({
    key: `false-alarm:${incidentId}`,
    incidentId,
    createdAt: now,
    notice,
  });
  store.mailings.addressReaders(mailingId, earlier, now);
}

function announceWindow({ store, now }: Occasion, window: WindowRow): number {
  const { id, title, message, startsAt: from, endsAt: to } = window;
  const targetKeys = window.targetKeys && publicKeys(store, window.targetKeys);
  const kind = isCancelled(window) ? 'cancelled' : 'planned';
  // With its times in the key, one that is moved is announced again.
  const key = `window:${id}:${kind}:${from}:${to}`;
  const told = store.mailings.keyedFrom(`window:${id}:`);
  if (targetKeys?.length === 0 || told.some((each) => each.key === key)) return 0;
  if (kind === 'cancelled' && told.length === 0) return 0;
  const notice = { kind, title, message, period: { from, to }, targetKeys } as const;
  const mailingId = store.mailings.open({ key, incidentId: null, createdAt: now, notice });
  return kind === 'cancelled'
    ? store.mailings.addressReaders(mailingId, ids(told), now)
    : store.mailings.addressSubscribers(mailingId, targetKeys, now);
}

/** Tells of each window that is due to be announced, moved or cancelled. Returns the number of mails. */
export function announceWindows(occasion: Occasion): number {
  const { store, config, now } = occasion;
  if (!config.subscribers.enabled) return 0;
  const series = new Set<string>();
  const isDue = (window: WindowRow): boolean => {
    const { source, schedule, title, startsAt } = window;
    if (isCancelled(window)) return startsAt > now;
    if (schedule === null) return periodOf(window).to > now;
    const own = JSON.stringify([source, schedule, title]);
    return startsAt > now && startsAt <= now + REMINDER_MS && !series.has(own) && Boolean(series.add(own));
  };
  const due = store.maintenance.since(now).filter((window) => window.notify && isDue(window));
  return due.reduce((mails, window) => mails + announceWindow(occasion, window), 0);
}
