// Reads any JSON in which one value names an alert and another says its state. One POST is one event.
import type { JsonValue } from 'jsonpath-rfc9535';
import { findInJson } from '@/checkers/assert/json-expectations';
import type { InboundOptions } from '@/checkers/inbound';
import { summaryIn, type Labels } from '@/checkers/signals/verdict';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { NEVER } from '@/lib/base/core/state-machine';
import { oneLine } from '@/lib/base/core/text';
import { isMapping } from '@/lib/base/fields/section';
import { withDeadline } from '@/lib/io/net/deadline';
import { boundedKey, invalidEvent, timeIn, type AlertEvent, type Notification } from './events';

const SEARCH_MS = 2 * SECOND_MS;
/** A smaller number of milliseconds would be in 1973, so it is a number of seconds. */
const MIN_EPOCH_MS = 1e11;

/** The numbers are UptimeRobot's. Its 3 warns that a certificate or a domain will expire, which changes no status. */
const WORDS: [words: string[], meaning: AlertEvent['state'] | 'warning' | 'nothing'][] = [
  [['firing', 'down', 'triggered', '1'], 'firing'],
  [['warning', 'warn'], 'warning'],
  [['no data'], 'no_data'],
  [['renotify'], 'repeated'],
  [['resolved', 'up', 'ok', 'recovered', '2'], 'resolved'],
  [['3'], 'nothing'],
];

function isScalar(value: unknown): value is string | number | boolean {
  return ['string', 'number', 'boolean'].includes(typeof value);
}

async function textAt(json: unknown, path = ''): Promise<string> {
  const [value] = await withDeadline(SEARCH_MS, (deadline) =>
    findInJson(json as JsonValue, path, deadline),
  ).catch((error: unknown) => {
    throw invalidEvent(messageOf(error));
  });
  if (!isScalar(value) || value === '') throw invalidEvent(`The body has no text or number at ${path}.`);
  return String(value);
}

/** A date, or the seconds or milliseconds since 1970. */
function timeOf(text = ''): number | null {
  if (!/^\d{1,15}$/.test(text)) return timeIn(text);
  return Number(text) * (Number(text) < MIN_EPOCH_MS ? SECOND_MS : 1);
}

export async function readJsonEvent(json: unknown, paths: InboundOptions): Promise<Notification> {
  const key = await textAt(json, paths.key);
  const written = await textAt(json, paths.state);
  const word = written.trim().toLowerCase().replace(/^re-/, '');
  const meaning = WORDS.find(([words]) => words.includes(word))?.[1];
  if (!meaning)
    throw invalidEvent(`We do not know the state "${oneLine(written, 50)}". Send firing or resolved.`);
  if (meaning === 'nothing') return { events: [] };

  const members = Object.entries(isMapping(json) ? json : {}).filter(([, value]) => isScalar(value));
  const labels: Labels = Object.fromEntries(members.map(([name, value]) => [name, String(value)]));
  const event: AlertEvent = {
    key: boundedKey(key),
    state: meaning === 'warning' ? 'firing' : meaning,
    labels: { alertname: key, ...labels, ...(meaning === 'warning' && { severity: 'warning' }) },
    summary: summaryIn(labels),
    // "Recovered" is Datadog's word, and Datadog's key names one episode. No later event can reopen that.
    statedAt: written === 'Recovered' ? NEVER : timeOf(labels.time),
  };
  return { events: [event] };
}
