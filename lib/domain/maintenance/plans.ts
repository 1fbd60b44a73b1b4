// Which windows the config and the stored plans call for.
import { DAY_MS } from '@/lib/base/core/duration';
import { occurrences } from '@/lib/base/core/recurrence';
import type { Period } from '@/lib/base/core/types';
import type { Config } from '@/lib/data/config/config';
import { periodOfWindow } from '@/lib/data/config/sections/maintenance';
import { FROM_CONFIG, type NewWindow, type PlanRow } from '@/lib/data/store/maintenance';
import type { Store } from '@/lib/data/store/store';

/** A schedule's windows are created up to `ms` ahead, and at most `most` of them. Its next window is always created. */
const AHEAD = { ms: 62 * DAY_MS, most: 10 };

type Rule = Pick<PlanRow, 'schedule' | 'durationMs' | 'timezone'>;

export function sourceOfPlan(id: number): string {
  return `plan:${id}`;
}

function periodsOf({ schedule, durationMs, timezone }: Rule, now: number): Period[] {
  const periods: Period[] = [];
  for (const from of occurrences(schedule, timezone, now - durationMs)) {
    const hasNext = (periods.at(-1)?.from ?? now) > now;
    if (hasNext && (periods.length === AHEAD.most || from > now + AHEAD.ms)) break;
    periods.push({ from, to: from + durationMs });
  }
  return periods;
}

/** A window from the config has no audience of its own. */
export type WantedWindow = Omit<NewWindow, 'audience'> & Partial<Pick<NewWindow, 'audience'>>;

export function wantedWindows(store: Store, config: Config, now: number): WantedWindow[] {
  const at = (periods: Period[], shared: Omit<WantedWindow, 'startsAt' | 'endsAt'>): WantedWindow[] =>
    periods.map(({ from, to }) => ({ ...shared, startsAt: from, endsAt: to }));

  const configured = config.maintenance.flatMap((written) => {
    const {
      title,
      message = '',
      notify,
      targets,
      schedule,
      duration_ms: durationMs = 0,
      timezone = config.page.timezone,
    } = written;
    const targetKeys = targets ? store.targets.withIds(targets).map(({ key }) => key) : null;
    const periods = schedule
      ? periodsOf({ schedule, durationMs, timezone }, now)
      : [periodOfWindow(written, timezone) ?? []].flat();
    // Skip windows older than the history: the purge would delete them, and we would create them again.
    const kept = periods.filter(({ to }) => to > now - config.storage.history_ms);
    return at(kept, {
      source: FROM_CONFIG,
      title,
      message,
      targetKeys,
      notify,
      schedule: schedule ?? null,
      timezone: schedule ? timezone : null,
    });
  });
  const planned = store.maintenance.plans().flatMap((plan) => {
    const { id, durationMs, ...shared } = plan;
    return at(periodsOf(plan, now), { ...shared, source: sourceOfPlan(id) });
  });
  return [...configured, ...planned];
}
