// History by month and by day, back to the first observation.
import { daysOfMonth, monthsSince } from '@/lib/base/core/calendar';
import {
  budgetLeftMs,
  dayKind,
  observedMs,
  totalsByPeriod,
  totalsOver,
  worstDayKind,
  type Totals,
} from '@/lib/base/core/timeline';
import type { Span } from '@/lib/base/core/types';
import { incidentView, listIncidents, periodsIn } from './incidents';
import type { Service, StatusReader } from './reader';
import type { CalendarView, HistoryView, MonthView } from './types';
import { uptimeView } from './uptime';

const INCIDENTS_PER_MONTH = 500;

/**
 * Whether the service meets its objective. Null without an objective or data, and while the rest of the month can still
 * make up for the downtime. Uses exact times, not the truncated percentage that is shown.
 */
function meetsObjective(
  { target: { objective } }: Service,
  totals: Totals | undefined,
  aheadMs: number,
): boolean | null {
  if (objective === undefined || !totals || observedMs(totals) === 0) return null;
  if (budgetLeftMs(objective, totals, 0) >= 0) return true;
  return budgetLeftMs(objective, totals, aheadMs) >= 0 ? null : false;
}

function monthView(
  month: string,
  services: readonly Service[],
  totals: readonly Totals[],
  aheadMs: number,
): MonthView {
  const verdicts = services.flatMap(
    (service, index) => meetsObjective(service, totals[index], aheadMs) ?? [],
  );
  return {
    month,
    uptime: uptimeView(totals),
    objectives: { met: verdicts.filter(Boolean).length, total: verdicts.length },
  };
}

function daysOf(
  reader: StatusReader,
  spans: Span[][],
  month: string,
  about: Service | undefined,
): CalendarView['days'] {
  const { now, config } = reader;
  const days = daysOfMonth(month, now, config.page.timezone);
  const kinds = spans.map((own) => totalsByPeriod(own, days).map(dayKind));
  const filter = {
    since: days[0]?.from ?? now,
    until: (days.at(-1)?.to ?? now) + 1,
    isAnnouncement: false,
    limit: INCIDENTS_PER_MONTH,
  };
  const incidents = listIncidents(reader, filter, about).map((incident) => ({
    view: incidentView(incident, 0),
    periods: about
      ? periodsIn(incident, about)
      : [{ from: incident.startedAt, to: incident.resolvedAt ?? Infinity }],
  }));
  return days.map(({ date, from, to }, index) => {
    const thatDay = incidents.filter(({ periods }) =>
      periods.some((each) => each.from < to && Math.max(each.to, each.from + 1) > from),
    );
    const kind = worstDayKind(kinds.map((own) => own[index]));
    return from < to
      ? { date, kind, incidents: thatDay.map(({ view }) => view) }
      : { date, kind: null, incidents: [] };
  });
}

/** The history of `about`, or of all services. Shows the current month unless `asked` is an earlier one. */
export function historyOf(
  reader: StatusReader,
  asked: string | undefined,
  about?: Service,
): Omit<HistoryView, 'frame'> {
  const { now, config } = reader;
  const services = about ? [about] : reader.services;
  const zone = config.page.timezone;
  const spans = services.map((service) => reader.spansSince(service, now - config.storage.history_ms));
  const periods = monthsSince(
    spans.reduce((first, own) => Math.min(first, own[0]?.from ?? now), now),
    now,
    zone,
  );
  const current = periods.at(-1)?.month ?? '';
  const restOfMonthMs = (daysOfMonth(current, Infinity, zone).at(-1)?.to ?? now) - now;
  const aheadMs = (month: string): number => (month === current ? restOfMonthMs : 0);
  const byMonth = spans.map((own) => totalsByPeriod(own, periods));
  const months = periods.map(({ month }, index) =>
    monthView(
      month,
      services,
      byMonth.flatMap((own) => own[index] ?? []),
      aheadMs(month),
    ),
  );

  const month = asked !== undefined && asked < current ? asked : current;
  const days = daysOfMonth(month, now, zone);
  const totals = spans.map((own) =>
    totalsOver(own, { from: days[0]?.from ?? now, to: days.at(-1)?.to ?? now }),
  );
  return {
    calendar: {
      months,
      shown: monthView(month, services, totals, aheadMs(month)),
      days: daysOf(reader, spans, month, about),
    },
    services: services.map((service, index) => ({
      id: service.target.id,
      name: service.name,
      uptime: uptimeView(totals.slice(index, index + 1)),
      objective: service.target.objective ?? null,
      isMet: meetsObjective(service, totals[index], aheadMs(month)),
    })),
  };
}
