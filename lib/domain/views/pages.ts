import { checkers } from '@/checkers/registry';
import { DAY_MS } from '@/lib/base/core/duration';
import { LEVELS } from '@/lib/base/core/levels';
import { mapValues } from '@/lib/base/core/lists';
import { lengthOf, overlapping, union, within } from '@/lib/base/core/spans';
import { localTime } from '@/lib/base/core/time-format';
import { dayKind, sumTotals, uptimeOf } from '@/lib/base/core/timeline';
import { languagesOf } from '@/lib/base/i18n/languages';
import { bannerOf } from './banner';
import { brandingOf } from './branding';
import { historyOf } from './calendar';
import { allOpen, incidentPage, incidentView, listIncidents, openIncidents, periodsIn } from './incidents';
import { latencyOf, rangeOf } from './latency';
import { checkedAt, lastCheckedAt, type History, type Service, type StatusReader } from './reader';
import { groupViews, serviceView } from './services';
import { emptyForm, offeredKinds, subscribeView } from './subscribe';
import {
  RECENT_DAYS,
  type DayView,
  type Frame,
  type HistoryView,
  type HomeView,
  type IncidentListView,
  type IncidentPageView,
  type ServicePageView,
  type SubscribeStep,
  type SubscribeView,
  type WindowView,
} from './types';
import { uptimeView } from './uptime';
import { shownValueChart } from './values';
import { windowsAhead, windowView, withoutRepeats } from './windows';

const OPEN_INCIDENTS = 10;
const UPDATES_OF_OPEN = 4;
const RECENT_INCIDENTS = 5;
export const INCIDENTS_PER_PAGE = 25;
const INCIDENTS_PER_BAR = 1000;
const INCIDENTS_PER_DAY = 3;
const WINDOWS_AHEAD = 5;

function isChecked({ target }: Service): boolean {
  return checkers[target.type].fedBy !== 'nothing';
}

/** The read models of the pages. They contain only what visitors may see. */
export class Pages {
  constructor(
    readonly reader: StatusReader,
    private readonly stamps: Pick<Frame, 'buildId' | 'revision' | 'isLanguageChosen'>,
  ) {}

  frame(): Frame {
    const { config, now, t } = this.reader;
    return {
      brand: brandingOf(config, t.language),
      language: t.language,
      languages: languagesOf(config.page),
      timezone: config.page.timezone,
      today: localTime(now, config.page.timezone).date,
      generatedAt: now,
      refreshMs: config.server.auto_refresh_ms,
      cachedMs: config.page.cdn_cache_ms,
      hasLogin: this.reader.page.access === 'login',
      status: bannerOf(this.reader).status,
      headline: bannerOf(this.reader).headline,
      monitoring: this.reader.worker.healthy,
      isUnsaved: this.reader.worker.unsaved !== undefined,
      ...this.stamps,
    };
  }

  home(): HomeView {
    const { reader } = this;
    const open = openIncidents(reader, OPEN_INCIDENTS);
    const announcements = allOpen(reader, OPEN_INCIDENTS, true);
    const since = reader.now - RECENT_DAYS * DAY_MS;
    const recent = listIncidents(reader, {
      since,
      limit: RECENT_INCIDENTS + open.length + announcements.length + 1,
    }).filter(({ resolvedAt }) => (resolvedAt ?? 0) >= since);
    return {
      frame: this.frame(),
      checkedAt: lastCheckedAt(reader.services),
      isChecked: reader.services.some(isChecked),
      open: open.map((incident) => incidentView(incident, UPDATES_OF_OPEN)),
      announcements: announcements.map((announcement) => incidentView(announcement, UPDATES_OF_OPEN)),
      windows: this.windows(),
      groups: groupViews(reader),
      recent: recent.slice(0, RECENT_INCIDENTS).map((incident) => incidentView(incident, 0)),
      moreRecent: recent.length > RECENT_INCIDENTS,
    };
  }

  service(id: string, range: string | undefined, month?: string): ServicePageView | null {
    const { reader } = this;
    const service = reader.find(id);
    if (!service) return null;
    const history = reader.history(service);
    const incidents = listIncidents(reader, { limit: INCIDENTS_PER_PAGE }, service);
    const hasProblem = ({ kind }: DayView): boolean =>
      kind === 'outage' || kind === 'partial' || kind === 'degraded';
    const { partial, partialDowntime } = sumTotals(history.totals);
    return {
      frame: this.frame(),
      service: serviceView(reader, service, history),
      checkedAt: checkedAt(service),
      isChecked: isChecked(service),
      open: incidents
        .filter(({ resolvedAt }) => resolvedAt === null)
        .slice(0, OPEN_INCIDENTS)
        .map((incident) => incidentView(incident, 1)),
      windows: this.windows(service),
      uptime: mapValues(reader.totalsByRange(service), (totals) => uptimeView([totals])),
      partial: { ms: partial, countedMs: partialDowntime },
      problemDays: this.dayViews(service, history).filter(hasProblem).reverse(),
      objective: service.target.objective ?? null,
      calendar: historyOf(reader, month, service).calendar,
      isMonthChosen: month !== undefined,
      values: service.target.show_value ? shownValueChart(reader, service, rangeOf(range)) : null,
      latency: service.hasLatency ? latencyOf(reader, service, rangeOf(range)) : null,
      incidents: incidents.map((incident) => incidentView(incident, 0)),
    };
  }

  history(month: string | undefined): HistoryView {
    return { frame: this.frame(), ...historyOf(this.reader, month) };
  }

  /** What a bar's tooltips say. It is fetched on first use, so that the page's size does not depend on it. */
  days(id: string): DayView[] | null {
    const service = this.reader.find(id);
    return service ? this.dayViews(service, this.reader.history(service)) : null;
  }

  incidents(before: string | undefined): IncidentListView {
    const { page, older } = incidentPage(this.reader, INCIDENTS_PER_PAGE, Number(before) || undefined);
    const incidents = page.map((incident) => incidentView(incident, 0));
    return { frame: this.frame(), incidents, older, isFirstPage: !Number(before) };
  }

  incident(id: string): IncidentPageView | null {
    const [incident] = listIncidents(this.reader, { id: Number(id) || 0, limit: 1 });
    if (!incident) return null;
    const { affected, impacts } = incident;
    const listed = (all: Service[]): IncidentPageView['services'] =>
      all.map(({ target, name, status }) => ({ id: target.id, name, status }));
    return {
      frame: this.frame(),
      incident: incidentView(incident, Infinity),
      canFollow: incident.resolvedAt === null && offeredKinds(this.reader).length > 0,
      services: listed([...affected.keys(), ...incident.concerned]),
      earlier: listed([...impacts.keys()].filter((service) => !affected.has(service))),
    };
  }

  /** `at` is set for the answer to a form or a link. Otherwise this is the empty form, as the address asks for it. */
  subscribe(at: SubscribeStep | undefined, query: { kind?: string; incident?: string } = {}): SubscribeView {
    return { frame: this.frame(), ...subscribeView(this.reader, at ?? emptyForm(this.reader, query)) };
  }

  /** All running windows, and the next few. */
  private windows(about?: Service): WindowView[] {
    const ahead = withoutRepeats(
      windowsAhead(this.reader).filter(({ services }) => !about || services.includes(about)),
    );
    const running = ahead.filter(({ status }) => status === 'in_progress').length;
    return ahead.slice(0, running + WINDOWS_AHEAD).map(windowView);
  }

  private dayViews(service: Service, { days, totals }: History): DayView[] {
    const incidents = listIncidents(
      this.reader,
      { since: days[0]?.from ?? 0, limit: INCIDENTS_PER_BAR },
      service,
    ).map((incident) => ({
      ...incident,
      rank: LEVELS[incident.impacts.get(service) ?? 'up'].rank,
      periods: union(periodsIn(incident, service)),
    }));
    return days.flatMap(({ date, from, to }, index) => {
      const day = totals[index];
      if (!day) return [];
      const thatDay = incidents
        .map(({ id, title, rank, periods }) => ({
          id,
          title,
          rank,
          parts: within(overlapping(periods, { from, to }), { from, to }),
        }))
        .filter(({ parts }) => parts.length > 0)
        .sort((a, b) => b.rank - a.rank || lengthOf(b.parts) - lengthOf(a.parts));
      return {
        date,
        kind: dayKind(day),
        uptime: uptimeOf(day),
        downMs: day.down,
        partialMs: day.partial,
        degradedMs: day.degraded,
        maintenanceMs: day.maintenance,
        unknownMs: day.unknown,
        incidents: thatDay.slice(0, INCIDENTS_PER_DAY).map(({ id, title }) => ({ id, title })),
        moreIncidents: Math.max(0, thatDay.length - INCIDENTS_PER_DAY),
      };
    });
  }
}
