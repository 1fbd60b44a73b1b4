import { checkers } from '@/checkers/registry';
import { DAY_MS } from '@/lib/core/duration';
import { headline } from '@/lib/core/overall';
import { localTime } from '@/lib/core/time-format';
import { dayKind, sumTotals, uptimeOf, type Totals } from '@/lib/core/timeline';
import { brandingOf } from './branding';
import { latencyOf, rangeOf } from './latency';
import { checkedAt, isPolled, lastCheckedAt, type History, type Reading, type Service } from './reading';
import { incidentView, openStories, periodsIn, stories, storyPage } from './stories';
import {
  DAY_LETTERS,
  PHONE_BAR_DAYS,
  RECENT_DAYS,
  type DayView,
  type Frame,
  type GroupView,
  type HomeView,
  type IncidentListView,
  type IncidentPageView,
  type ServicePageView,
  type ServiceView,
  type SubscribeStep,
  type SubscribeView,
  type WindowView,
} from './views';
import { windowsAhead, windowView, withoutRepeats } from './windows';

const OPEN_INCIDENTS = 10;
const UPDATES_OF_OPEN = 4;
const RECENT_INCIDENTS = 5;
const INCIDENTS_A_PAGE = 25;
const INCIDENTS_A_BAR = 1000;
const INCIDENTS_A_DAY = 3;
const WINDOWS_AHEAD = 5;

function isChecked({ target }: Service): boolean {
  return checkers[target.type].fedBy !== 'nothing';
}

/** The sums over a whole bar, and over the part that a phone shows. */
interface BarSums {
  whole: Totals;
  phone: Totals;
}

function sumsOf({ totals }: History): BarSums {
  return { whole: sumTotals(totals), phone: sumTotals(totals.slice(-PHONE_BAR_DAYS)) };
}

function barUptimes(bars: readonly BarSums[]): Pick<GroupView, 'uptime90' | 'uptime30'> {
  return {
    uptime90: uptimeOf(sumTotals(bars.map(({ whole }) => whole))),
    uptime30: uptimeOf(sumTotals(bars.map(({ phone }) => phone))),
  };
}

function serviceView({ target: { id, name, description }, status }: Service, history: History): ServiceView {
  const days = history.totals.map((day) => DAY_LETTERS[dayKind(day)]).join('');
  return { id, name, description: description ?? null, status, days, ...barUptimes([sumsOf(history)]) };
}

/** The read models of the pages. They are always the public's. */
export class Pages {
  constructor(
    private readonly reading: Reading,
    private readonly stamps: Pick<Frame, 'edition' | 'revision'>,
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
      ...this.stamps,
    };
  }

  home(): HomeView {
    const { reading } = this;
    const open = openStories(reading, OPEN_INCIDENTS);
    const since = reading.now - RECENT_DAYS * DAY_MS;
    const recent = stories(reading, { since, limit: RECENT_INCIDENTS + open.length + 1 }).filter(
      ({ resolvedAt }) => (resolvedAt ?? 0) >= since,
    );
    return {
      frame: this.frame(),
      checkedAt: lastCheckedAt(reading.services),
      isChecked: reading.services.some(isChecked),
      open: open.map((story) => incidentView(story, UPDATES_OF_OPEN)),
      windows: this.windows(),
      groups: this.groups(),
      recent: recent.slice(0, RECENT_INCIDENTS).map((story) => incidentView(story, 0)),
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
      isChecked: isChecked(service),
      windows: this.windows(service),
      uptime: reading.uptimes(service),
      troubledDays: this.dayViews(service, history).filter(isTroubled).reverse(),
      latency: isPolled(service) ? latencyOf(reading, service, rangeOf(range)) : null,
      incidents: stories(reading, { limit: INCIDENTS_A_PAGE }, service).map((story) =>
        incidentView(story, 0),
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
    const incidents = page.map((story) => incidentView(story, 0));
    return { frame: this.frame(), incidents, older, isFirstPage: !Number(before) };
  }

  incident(id: string): IncidentPageView | null {
    const [story] = stories(this.reading, { id: Number(id) || 0, limit: 1 });
    if (!story) return null;
    const services = [...story.impacts.keys()].map(({ target, name, status }) => ({
      id: target.id,
      name,
      status,
    }));
    return { frame: this.frame(), incident: incidentView(story, Infinity), services };
  }

  subscribe(at: SubscribeStep = { step: 'form', email: '', chosen: [], error: null }): SubscribeView {
    const { config, services } = this.reading;
    const byMail = config.subscribers.enabled;
    const offered = byMail && at.step === 'form' ? services : [];
    return {
      frame: this.frame(),
      byMail,
      services: offered.map(({ target: { id, name } }) => ({ id, name })),
      at,
    };
  }

  /** All that are running, and the next few. */
  private windows(about?: Service): WindowView[] {
    const ahead = withoutRepeats(
      windowsAhead(this.reading).filter(({ services }) => !about || services.includes(about)),
    );
    const running = ahead.filter(({ status }) => status === 'in_progress').length;
    return ahead.slice(0, running + WINDOWS_AHEAD).map(windowView);
  }

  /** Services without a group come first, then the groups in the order of the config. */
  private groups(): GroupView[] {
    const groups = new Map<string | null, { services: ServiceView[]; bars: BarSums[] }>();
    const ungroupedFirst = this.reading.services.toSorted(
      (a, b) => Number(!b.target.group) - Number(!a.target.group),
    );
    for (const service of ungroupedFirst) {
      const name = service.target.group ?? null;
      const group = groups.get(name) ?? { services: [], bars: [] };
      const history = this.reading.history(service);
      group.services.push(serviceView(service, history));
      group.bars.push(sumsOf(history));
      groups.set(name, group);
    }
    return [...groups].map(([name, { services, bars }]) => ({ name, ...barUptimes(bars), services }));
  }

  private dayViews(service: Service, { days, totals }: History): DayView[] {
    const told = stories(this.reading, { since: days[0]?.from ?? 0, limit: INCIDENTS_A_BAR }, service).map(
      (story) => ({ ...story, periods: periodsIn(story, service) }),
    );
    return days.flatMap(({ date, from, to }, index) => {
      const day = totals[index];
      if (!day) return [];
      const thatDay = told.filter(({ periods }) => periods.some((each) => each.from < to && each.to > from));
      return {
        date,
        kind: dayKind(day),
        uptime: uptimeOf(day),
        downMs: day.down,
        degradedMs: day.degraded,
        maintenanceMs: day.maintenance,
        unknownMs: day.unknown,
        incidents: thatDay.slice(0, INCIDENTS_A_DAY).map(({ id, title }) => ({ id, title })),
      };
    });
  }
}
