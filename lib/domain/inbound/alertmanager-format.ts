// Reads the webhooks of Alertmanager and Grafana. One POST is one group, and each alert in it has its own status.
import { setImmediate as nextTurn } from 'node:timers/promises';
import * as z from 'zod';
import { summaryIn } from '@/checkers/signals/verdict';
import { SECOND_MS } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';
import { MAX_OPEN_ALERTS } from '@/lib/data/store/inbound';
import { BATCH_SIZE, boundedKey, parseAs, timeIn, type AlertEvent, type Notification } from './events';

/** Grafana fires these in place of a rule whose data source gives nothing. The label `rulename` names the rule. */
const NO_DATA_NAMES = new Set(['DatasourceNoData', 'DatasourceError']);

const MAX_CLOCK_SKEW_MS = 10 * SECOND_MS;

const texts = z.record(z.string(), z.string());

const webhook = z.object({
  alerts: z.custom<unknown[]>(Array.isArray, 'It must be a list'),
  groupKey: z.string().nullish(),
  externalURL: z.string().nullish(),
  truncatedAlerts: z.number().nullish(),
});

const alert = z.object({
  status: z.enum(['firing', 'resolved']),
  labels: texts,
  annotations: texts.nullish(),
  startsAt: z.string().nullish(),
  endsAt: z.string().nullish(),
  fingerprint: z.string().nullish(),
});

/**
 * An alert that is added by hand with only an end gets that end as its start. Such a start must not put its events in
 * order, or the alert's "resolved" would look older than its "firing".
 */
function startOf(startsAt: string | null | undefined): number | null {
  const time = timeIn(startsAt);
  return time !== null && time > Date.now() + MAX_CLOCK_SKEW_MS ? null : time;
}

function eventOf(json: unknown): AlertEvent {
  const { status, labels, annotations, startsAt, endsAt, fingerprint } = parseAs('alertmanager', alert, json);
  const isNoData = status === 'firing' && NO_DATA_NAMES.has(labels.alertname ?? '');
  return {
    key: boundedKey(fingerprint || JSON.stringify(Object.entries(labels).sort())),
    state: isNoData ? 'no_data' : status,
    // With its rule's name, the alert reaches a target that matches on `alertname`.
    labels: isNoData && labels.rulename ? { ...labels, alertname: labels.rulename } : labels,
    summary: summaryIn(annotations ?? {}),
    statedAt: startOf(startsAt),
    endedAt: status === 'resolved' ? timeIn(endsAt) : null,
  };
}

export async function readAlertmanager(json: unknown): Promise<Notification> {
  const { alerts, groupKey, externalURL, truncatedAlerts } = parseAs('alertmanager', webhook, json);
  if (alerts.length > MAX_OPEN_ALERTS)
    throw new ApiError(413, 'too_many_alerts', `A POST may have ${MAX_OPEN_ALERTS} alerts. Set max_alerts.`);
  const events: AlertEvent[] = [];
  for (let from = 0; from < alerts.length; from += BATCH_SIZE) {
    await nextTurn();
    events.push(...alerts.slice(from, from + BATCH_SIZE).map(eventOf));
  }
  // Two Alertmanagers that share a token can have the same group key for different alerts.
  const key = boundedKey(`${externalURL} ${groupKey}`);
  return { events, group: groupKey ? { key, isComplete: !truncatedAlerts } : undefined };
}
