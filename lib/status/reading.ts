import type { Config, Target } from '@/lib/config/config';
import { lastDays, type CalendarDay } from '@/lib/core/calendar';
import { DAY_MS } from '@/lib/core/duration';
import { overallStatus } from '@/lib/core/overall';
import { statusAt } from '@/lib/core/state-machine';
import { sumTotals, timeline, totalsByPeriod, totalsOver, uptimeOf, type Totals } from '@/lib/core/timeline';
import type { Span, Status, WorkerFigures } from '@/lib/core/types';
import type { Store } from '@/lib/store/store';
import type { TargetRow } from '@/lib/store/targets';
import { BAR_DAYS, type Uptimes } from './views';

export type Audience = 'public' | 'admin';

/** A configured target with what is stored about it. `row` is missing until the worker has seen it. */
export interface Service {
  name: string;
  critical: boolean;
  status: Status;
  target: Target;
  row: TargetRow | undefined;
}

export interface History {
  spans: Span[];
  days: CalendarDay[];
  /** One for each of `days`. */
  totals: Totals[];
}

/** The targets that one audience may know of, at one moment. Every read model starts here. */
export class Reading {
  readonly services: Service[];

  constructor(
    readonly store: Store,
    readonly config: Config,
    readonly audience: Audience,
    readonly now: number,
    readonly worker: WorkerFigures,
  ) {
    const targets = config.targets.filter((target) => target.public || audience === 'admin');
    const rows = new Map(store.targets.withIds(targets.map(({ id }) => id)).map((row) => [row.id, row]));
    this.services = targets.map((target) => {
      const row = rows.get(target.id);
      const status = target.paused ? 'paused' : row ? statusAt(row.state, now) : 'unknown';
      return { name: target.name, critical: target.critical, status, target, row };
    });
  }

  find(id: string): Service | undefined {
    return this.services.find(({ target }) => target.id === id);
  }

  /** Of the public targets, whoever asks. */
  overall(): Status {
    return overallStatus(this.services.filter(({ target }) => target.public));
  }

  history({ row }: Service, dayCount = BAR_DAYS): History {
    const days = lastDays(dayCount, this.now, this.config.page.timezone);
    const from = days[0]?.from ?? this.now;
    const spans = row ? timeline(this.store.spans.since(row.key, from), row.state, this.now) : [];
    return { spans, days, totals: totalsByPeriod(spans, days) };
  }

  /** Longer ranges are whole local days up to now, so that a figure covers exactly the bars beside it. */
  uptimes({ spans, totals }: History): Uptimes {
    const over = (days: number): number | null => uptimeOf(sumTotals(totals.slice(-days)));
    const lastDay = totalsOver(spans, { from: this.now - DAY_MS, to: this.now });
    return { '24h': uptimeOf(lastDay), '7d': over(7), '30d': over(30), '90d': over(90) };
  }
}

export function checkedAt({ row }: Service): number | null {
  return row?.state.last?.at ?? null;
}

export function lastCheckedAt(services: readonly Service[]): number | null {
  return services.reduce((latest, service) => Math.max(latest, checkedAt(service) ?? 0), 0) || null;
}

/** Of the last check, if it passed: how long a failure took says nothing of the service's speed. */
export function latestLatencyMs({ row }: Service): number | null {
  const status = row?.state.last?.status;
  return row && (status === 'up' || status === 'degraded') ? row.latencyMs : null;
}
