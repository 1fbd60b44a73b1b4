import { checkers, hasLatency, isCheckedByUs } from '@/checkers/registry';
import { lastDays, type CalendarDay } from '@/lib/base/core/calendar';
import { DAY_MS, HOUR_MS } from '@/lib/base/core/duration';
import { notFound } from '@/lib/base/core/errors';
import { isPass } from '@/lib/base/core/levels';
import { isMuted } from '@/lib/base/core/mute';
import type { ServiceStatus } from '@/lib/base/core/overall';
import { statusNow } from '@/lib/base/core/overlays';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { isPresumed } from '@/lib/base/core/state-machine';
import { timeline, totalsByPeriod, totalsOver, type Totals } from '@/lib/base/core/timeline';
import type { ConfigRejection, Measure, Span } from '@/lib/base/core/types';
import { catalogueOf, inLanguage, languagesOf } from '@/lib/base/i18n/languages';
import { englishTranslator, type Translator } from '@/lib/base/i18n/translator';
import type { Config, Target } from '@/lib/data/config/config';
import type { StatusPage } from '@/lib/data/config/pages';
import type { OverlaysOf } from '@/lib/data/store/overlays';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import type { WorkerState } from '@/lib/data/store/unsaved';
import { BAR_DAYS, type UptimeRange } from './types';

export type Audience = 'public' | 'admin';

/** A configured target with what is stored about it. `row` is missing until the worker has seen it. */
export interface Service extends ServiceStatus {
  /** Like `name`, `description` and `group` are in the reader's language. */
  description: string | null;
  group: string | null;
  type: string;
  isPolled: boolean;
  /** The time that its checks take is the service's response time. */
  hasLatency: boolean;
  target: Target;
  row: TargetRow | undefined;
}

export interface History {
  days: CalendarDay[];
  /** One for each of `days`. */
  totals: Totals[];
}

interface ReaderSources {
  store: Store;
  /** The whole config, not just the page's part. */
  config: Config;
  page: StatusPage;
  now: number;
  worker: WorkerState;
  configRejection?: ConfigRejection | null | undefined;
}

/** The targets that one audience may know of on one page, at one moment. Every read model starts here. */
export class StatusReader {
  readonly store: Store;
  readonly page: StatusPage;
  /** The page's config. Admins on the default page see everything, so they get the whole config. */
  readonly config: Config;
  /** The page whose incidents and text the reader sees. Undefined if the reader sees those of all pages. */
  readonly scope: StatusPage | undefined;
  /** The config of all pages, for showing admins other pages. */
  readonly wholeConfig: Config;
  readonly now: number;
  readonly worker: WorkerState;
  readonly configRejection: ConfigRejection | null;
  readonly services: Service[];
  /** Admins always read English, and the names as they are configured. */
  readonly t: Translator;
  readonly byKey = new Map<number, Service>();
  private overlays: { from: number; of: OverlaysOf };
  private days: CalendarDay[] = [];

  constructor(
    { store, config, page, now, worker, configRejection = null }: ReaderSources,
    readonly audience: Audience,
    language = page.config.page.language,
  ) {
    const seesAll = audience === 'admin' && page.id === DEFAULT_PAGE;
    this.store = store;
    this.page = page;
    this.wholeConfig = config;
    this.config = seesAll ? config : page.config;
    this.scope = seesAll ? undefined : page;
    this.now = now;
    this.worker = worker;
    this.configRejection = configRejection;
    this.t = audience === 'admin' ? englishTranslator() : catalogueOf(page.config.page, language).t;
    const { targets } = this.config;
    const rows = new Map(store.targets.withIds(targets.map(({ id }) => id)).map((row) => [row.id, row]));
    // Include the last hour's overlays, because a window that has just ended still affects the last result.
    this.overlays = {
      from: now - HOUR_MS,
      of: store.overlays.during({ from: now - HOUR_MS, to: now }, this.scope?.id),
    };
    this.services = targets.map((target) => {
      const row = worker.unsaved?.targets.get(target.id)?.row ?? rows.get(target.id);
      const unseen = target.paused ? 'paused' : 'unknown';
      const stored = row
        ? statusNow(row.state, this.overlays.of(row), target.paused || row.pausedAt !== null, now)
        : unseen;
      // A copy may have missed the start of an outage, so it shows nothing as up.
      const status = worker.isCopy && stored === 'up' ? 'unknown' : stored;
      const { fedBy } = checkers[target.type];
      const isAwaited = (fedBy === 'pings' || fedBy === 'alerts') && status === 'unknown' && !row?.state.last;
      const {
        name = target.name,
        description = target.description ?? null,
        group = target.group ?? null,
      } = audience === 'public' ? inLanguage(target.translations, language) : {};
      const service = {
        ...{ name, description, group },
        type: target.type,
        critical: target.critical,
        status,
        isPolled: !fedBy,
        isCheckedByUs: isCheckedByUs(target.type),
        hasLatency: hasLatency(target.type),
        isAwaited,
        target,
        row,
      };
      if (row) this.byKey.set(row.key, service);
      return service;
    });
  }

  find(id: string): Service | undefined {
    return this.services.find(({ target }) => target.id === id);
  }

  /** Like `find`, but throws a 404 for an unknown id. */
  get(id: string): Service {
    const service = this.find(id);
    if (!service) throw notFound('target with this id');
    return service;
  }

  history(service: Service, dayCount = BAR_DAYS): History {
    const days = this.lastDays(dayCount);
    return { days, totals: totalsByPeriod(this.spansSince(service, days[0]?.from ?? this.now), days) };
  }

  /** Longer ranges are whole local days up to now, so that a figure covers exactly the bars beside it. */
  totalsByRange(service: Service): Record<UptimeRange, Totals> {
    const days = this.lastDays(BAR_DAYS);
    const startOf = (count: number): number => days.at(-count)?.from ?? this.now;
    const spans = this.spansSince(service, startOf(BAR_DAYS));
    const since = (from: number): Totals => totalsOver(spans, { from, to: this.now });
    return {
      '24h': since(this.now - DAY_MS),
      '7d': since(startOf(7)),
      '30d': since(startOf(30)),
      '90d': since(startOf(90)),
    };
  }

  spansSince({ row }: Service, from: number): Span[] {
    if (!row) return [];
    if (from < this.overlays.from)
      this.overlays = { from, of: this.store.overlays.during({ from, to: this.now }, this.scope?.id) };
    const stored = this.store.spans.since(row.key, from);
    const unsaved = this.worker.unsaved?.targets
      .get(row.id)
      ?.spans.filter(({ to }) => to > (stored.at(-1)?.to ?? from));
    return timeline(unsaved ? [...stored, ...unsaved] : stored, row.state, this.overlays.of(row), this.now);
  }

  /** Returns the current time for a service without any history. */
  firstObservedAt({ row }: Service): number {
    if (!row) return this.now;
    return Math.min(this.store.spans.firstFrom(row.key) ?? row.createdAt, row.presumedFrom ?? Infinity);
  }

  /** Cached, because every service asks for the same days. */
  private lastDays(count: number): CalendarDay[] {
    if (this.days.length !== count) this.days = lastDays(count, this.now, this.config.page.timezone);
    return this.days;
  }
}

/** The query that makes a link in a feed or a mail open in the same language. Empty if the page has one language. */
export function languageQuery({ config, t }: Pick<StatusReader, 'config' | 't'>): string {
  return languagesOf(config.page).length > 1 ? `?lang=${t.language}` : '';
}

/** Null unless the service is muted. `until` is null if the mute lasts until a recovery. */
export function muteOf({ now }: StatusReader, { row }: Service): { until: number | null } | null {
  return row?.mute && isMuted(row, now) ? { until: row.mute.untilRecovery ? null : row.mute.until } : null;
}

/** The last result's measured value, for admins only. */
export function latestMeasure({ row }: Service): Measure | null {
  const { value = null, unit = '' } = (row?.state.last && row.measure) ?? {};
  return value === null ? null : { value, unit };
}

export function checkedAt({ row }: Service): number | null {
  return row && !isPresumed(row.state) ? (row.state.last?.at ?? null) : null;
}

export function lastCheckedAt(services: readonly Service[]): number | null {
  return services.reduce((latest, service) => Math.max(latest, checkedAt(service) ?? 0), 0) || null;
}

/** The last check's latency, if it passed. How long a failure took says nothing about the service's speed. */
export function latestLatencyMs(service: Service): number | null {
  const { row } = service;
  return row && service.hasLatency && isPass(row.state.last?.status) ? row.latencyMs : null;
}

/** Stands in for the worker's health in a reader that shows no current status. */
export const UNKNOWN_WORKER = { healthy: true, lagMs: 0, checks: 0 };
