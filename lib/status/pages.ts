import { DAY_MS } from '@/lib/core/duration';
import { headline } from '@/lib/core/overall';
import { localTime } from '@/lib/core/time-format';
import { dayKind, sumTotals, uptimeOf, type Totals } from '@/lib/core/timeline';
import { brandingOf } from './branding';
import { latencyOf } from './latency';
import { checkedAt, lastCheckedAt, type History, type Reading, type Service } from './reading';
import { stories, storyPage, type Story } from './stories';
import {
  DAY_LETTERS,
  LATENCY_RANGES,
  PHONE_BAR_DAYS,
  RECENT_DAYS,
  type DayView,
  type Frame,
  type GroupView,
  type HomeView,
  type IncidentListView,
  type IncidentPageView,
  type IncidentView,
  type ServicePageView,
  type ServiceView,
} from './views';

const OPEN_INCIDENTS = 10;
const UPDATES_OF_OPEN = 4;
const RECENT_INCIDENTS = 5;
const INCIDENTS_A_PAGE = 25;
const INCIDENTS_A_BAR = 1000;
const INCIDENTS_A_DAY = 3;

function incidentView(
  { id, title, startedAt, resolvedAt, updates }: Story,
  updateCount: number,
): IncidentView {
  return { id, title, startedAt, resolvedAt, updates: updates.slice(0, updateCount) };
}

function barUptimes(bars: readonly Totals[][]): Pick<GroupView, 'uptime90' | 'uptime30'> {
  return {
    uptime90: uptimeOf(sumTotals(bars.map(sumTotals))),
    uptime30: uptimeOf(sumTotals(bars.map((totals) => sumTotals(totals.slice(-PHONE_BAR_DAYS))))),
  };
}

function serviceView(
  { target: { id, name, description }, status }: Service,
  { totals }: History,
): ServiceView {
  const days = totals.map((day) => DAY_LETTERS[dayKind(day)]).join('');
  return { id, name, description: description ?? null, status, days, ...barUptimes([totals]) };
}

/** The read models of the pages. They are always the public's. */
export class Pages {
  constructor(
    private readonly reading: Reading,
    private readonly edition: string,
  ) {}

  frame(): Frame {
    const { config, now, services } = this.reading;
    return {
      brand: brandingOf(config),
      timezone: config.page.timezone,
      today: localTime(now, config.page.timezone).date,
      generatedAt: now,
      refreshMs: config.server.auto_refresh_ms,
      status: this.reading.overall(),
      headline: headline(services),
      monitoring: this.reading.worker.healthy,
      edition: this.edition,
    };
  }

  home(): HomeView {
    const { reading } = this;
    const open = stories(reading, { open: true, limit: OPEN_INCIDENTS }).filter(
      ({ resolvedAt }) => !resolvedAt,
    );
    const since = reading.now - RECENT_DAYS * DAY_MS;
    const recent = stories(reading, { since, limit: RECENT_INCIDENTS + open.length + 1 }).filter(
      ({ resolvedAt }) => (resolvedAt ?? 0) >= since,
    );
    return {
      frame: this.frame(),
      checkedAt: lastCheckedAt(reading.services),
      open: open.map((story) => incidentView(story, UPDATES_OF_OPEN)),
      groups: this.groups(),
      recent: recent.slice(0, RECENT_INCIDENTS).map((story) => incidentView(story, 1)),
      moreRecent: recent.length > RECENT_INCIDENTS,
    };
  }

  service(id: string, range: string | undefined): ServicePageView | null {
    const { reading } = this;
    const service = reading.find(id);
    if (!service) return null;
    const history = reading.history(service);
    const isTroubled = ({ kind }: DayView): boolean => kind === 'outage' || kind === 'degraded';
    return {
      frame: this.frame(),
      service: serviceView(service, history),
      checkedAt: checkedAt(service),
      uptime: reading.uptimes(history),
      troubledDays: this.dayViews(service, history).filter(isTroubled).reverse(),
      latency: latencyOf(reading, service, LATENCY_RANGES.find((each) => each === range) ?? '24h'),
      incidents: stories(reading, { limit: INCIDENTS_A_PAGE }, service).map((story) =>
        incidentView(story, 1),
      ),
    };
  }

  /** What a bar's tooltips say. It is fetched on first use, so that the page's size does not depend on it. */
  days(id: string): DayView[] | null {
    const service = this.reading.find(id);
    return service ? this.dayViews(service, this.reading.history(service)) : null;
  }

  incidents(before: string | undefined): IncidentListView {
    const { page, older } = storyPage(this.reading, INCIDENTS_A_PAGE, Number(before) || undefined);
    const incidents = page.map((story) => incidentView(story, 1));
    return { frame: this.frame(), incidents, older, isFirstPage: !Number(before) };
  }

  incident(id: string): IncidentPageView | null {
    const [story] = stories(this.reading, { id: Number(id) || 0, limit: 1 });
    if (!story) return null;
    const services = story.services.map(({ target, name, status }) => ({ id: target.id, name, status }));
    return { frame: this.frame(), incident: incidentView(story, Infinity), services };
  }

  /** Services without a group come first, then the groups in the order of the config. */
  private groups(): GroupView[] {
    const groups = new Map<string | null, { services: ServiceView[]; bars: Totals[][] }>();
    const ungroupedFirst = this.reading.services.toSorted(
      (a, b) => Number(!b.target.group) - Number(!a.target.group),
    );
    for (const service of ungroupedFirst) {
      const name = service.target.group ?? null;
      const group = groups.get(name) ?? { services: [], bars: [] };
      const history = this.reading.history(service);
      group.services.push(serviceView(service, history));
      group.bars.push(history.totals);
      groups.set(name, group);
    }
    return [...groups].map(([name, { services, bars }]) => ({ name, ...barUptimes(bars), services }));
  }

  private dayViews(service: Service, { days, totals }: History): DayView[] {
    const told = stories(this.reading, { since: days[0]?.from ?? 0, limit: INCIDENTS_A_BAR }, service);
    return days.flatMap(({ date, from, to }, index) => {
      const day = totals[index];
      if (!day) return [];
      const thatDay = told.filter(({ outages }) =>
        outages.some(
          (each) => each.service === service && each.startedAt < to && (each.endedAt ?? to) > from,
        ),
      );
      return {
        date,
        kind: dayKind(day),
        uptime: uptimeOf(day),
        downMs: day.down,
        degradedMs: day.degraded,
        unknownMs: day.unknown,
        incidents: thatDay.slice(0, INCIDENTS_A_DAY).map(({ id, title }) => ({ id, title })),
      };
    });
  }
}
