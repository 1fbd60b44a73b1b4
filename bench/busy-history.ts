// Histories that are costly to read. Each is for 50 targets, with the keys 1 to 50.
import Database from 'better-sqlite3';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import type { Store } from '@/lib/data/store/store';

/** `size` is 1, or a tenth of that. */
export type Filler = (store: Store, size: number, now: number) => void;

const TARGETS = 50;

function addOutage(store: Store, key: number, incidentId: number, startedAt: number, endedAt: number): void {
  store.spans.add(key, { state: 'down', from: startedAt, to: endedAt });
  const { id } = store.outages.open(key, startedAt, 'It refused.');
  store.outages.change(id, { endedAt, endedBy: 'recovery', incidentId });
}

/** 5,000 a year for five years, before the seeded month. */
export const addIncidents: Filler = (store, size, now) => {
  const stepMs = Math.round((365 * DAY_MS) / (5000 * size));
  for (
    let startedAt = now - 5 * 365 * DAY_MS, index = 0;
    startedAt < now - 31 * DAY_MS;
    startedAt += stepMs, index++
  ) {
    const key = 1 + (index % TARGETS);
    const resolvedAt = startedAt + 10 * MINUTE_MS;
    const incidentId = store.incidents.open({ origin: 'automatic', startedAt, resolvedAt });
    store.incidents.addTarget(incidentId, key);
    addOutage(store, key, incidentId, startedAt, resolvedAt);
  }
};

/** One incident, in which the first target fails for one minute in three. */
export const addFlapping: Filler = (store, size, now) => {
  const startedAt = now - 80 * DAY_MS;
  const resolvedAt = startedAt + 20_000 * size * 3 * MINUTE_MS;
  const incidentId = store.incidents.open({ origin: 'automatic', startedAt, resolvedAt });
  store.incidents.addTarget(incidentId, 1);
  for (let at = startedAt; at < resolvedAt; at += 3 * MINUTE_MS) {
    addOutage(store, 1, incidentId, at, at + MINUTE_MS);
    store.spans.add(1, { state: 'up', from: at + MINUTE_MS, to: at + 3 * MINUTE_MS });
  }
};

/** The first windows of 200 schedules that repeat every five minutes. One in ten is for all targets. */
export const addWindows: Filler = (store, size, now) => {
  const first = now - 7 * DAY_MS;
  for (let series = 0; series < 200 * size; series++)
    store.maintenance.add(
      {
        source: null,
        title: `Rotation ${series}`,
        message: '',
        audience: { default: 'public' },
        targetKeys: series % 10 === 0 ? null : [1 + (series % TARGETS)],
        notify: false,
        schedule: '*/5 * * * *',
        timezone: 'UTC',
        startsAt: first,
        endsAt: first + 30 * SECOND_MS,
      },
      first - DAY_MS,
    );
};

/** Storing them one by one would take minutes. */
export function repeatWindowsForAWeek(path: string): void {
  const same = 'title, message, audience, target_keys, notify, schedule, timezone, created_at, updated_at';
  new Database(path)
    .exec(
      `WITH RECURSIVE steps (ms) AS (SELECT 300000 UNION ALL SELECT ms + 300000 FROM steps WHERE ms < ${7 * DAY_MS - 15 * MINUTE_MS})
      INSERT INTO maintenance_windows (${same}, starts_at, ends_at)
      SELECT ${same}, starts_at + ms, ends_at + ms FROM steps CROSS JOIN maintenance_windows`,
    )
    .close();
}
