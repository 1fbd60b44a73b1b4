// Reads PagerDuty's v3 webhooks. One POST is one event, and each open incident is an alert.
import * as z from 'zod';
import type { Labels } from '@/checkers/signals/verdict';
import type { Config } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import { subjectOf } from '@/lib/domain/alerts/message';
import { boundedKey, parseAs, timeIn, type Notification } from './events';

/** How many of our latest alerts to PagerDuty an incident is compared with. */
const OWN_ALERTS = 2000;

const STATES = new Map<string, 'firing' | 'resolved'>([
  ['incident.triggered', 'firing'],
  ['incident.reopened', 'firing'],
  ['incident.priority_updated', 'firing'],
  ['incident.service_updated', 'firing'],
  ['incident.resolved', 'resolved'],
]);

const text = z.string().nullish();
const reference = z.object({ id: text, summary: text }).nullish();

const envelope = z.object({
  event: z.object({ event_type: z.string(), occurred_at: text, data: z.unknown() }),
});

const incident = z.object({
  id: z.string(),
  status: text,
  title: text,
  urgency: text,
  incident_key: text,
  priority: reference,
  service: reference,
});
type Incident = z.output<typeof incident>;

/** Whether our own `pagerduty` channel opened the incident. If it counted, it and our outage would keep each other open. */
function isOurOwn({ incident_key, title }: Incident, store: Store, { notifier, server }: Config): boolean {
  const channels = notifier.channels.filter(({ type }) => type === 'pagerduty').map(({ name }) => name);
  if (channels.length === 0) return false;
  // An incident need not carry the key of the alert that opened it, so our subject line counts too.
  if (['DOWN', 'NOTICE'].some((kind) => title?.startsWith(`[${server.brand_name}] ${kind}: `))) return true;
  return store.outbox
    .latestFactsOn(channels, OWN_ALERTS)
    .some((facts) => subjectOf(facts).key === incident_key);
}

function labelsOf({ id, title, urgency, priority, service }: Incident): Labels {
  const labels = {
    alertname: `Incident ${id}`,
    title,
    urgency,
    priority: priority?.summary,
    severity: priority?.summary ?? urgency,
    service: service?.summary,
    service_id: service?.id,
  };
  return Object.fromEntries(
    Object.entries(labels).flatMap(([name, value]) => (value ? [[name, value]] : [])),
  );
}

export function readPagerDuty(json: unknown, store: Store, config: Config): Notification {
  const { event_type, occurred_at, data } = parseAs('pagerduty', envelope, json).event;
  const state = STATES.get(event_type);
  if (!state) return { events: [] };
  const about = parseAs('pagerduty', incident, data);
  if (state === 'firing' && isOurOwn(about, store, config)) return { events: [] };
  // The priority of an incident can be changed after its end.
  const isOver = event_type.endsWith('_updated') && about.status === 'resolved';
  return {
    events: [
      {
        key: boundedKey(about.id),
        state: isOver ? 'resolved' : state,
        labels: labelsOf(about),
        summary: about.title ?? null,
        statedAt: timeIn(occurred_at),
      },
    ],
  };
}
