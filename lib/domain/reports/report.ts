// A whole report: its period, its targets and their incidents.
import { periodOfDays } from '@/lib/base/core/calendar';
import { groupBy } from '@/lib/base/core/lists';
import { localTime } from '@/lib/base/core/time-format';
import type { Target } from '@/lib/data/config/config';
import type { StatusPage } from '@/lib/data/config/pages';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import { reportIncidents, withoutRepeats, type ReportedIncident } from './incidents';
import { overallOf } from './overall';
import { daysAsked, refuse, type ReportRequest, type Spelling } from './request';
import { reportRows, type Figures, type ReportRow } from './rows';
import { scopesOf, viewpointOf, type OpenPages } from './scope';

export interface Report {
  first: string;
  last: string;
  timezone: string;
  generatedAt: number;
  /** The period has not ended yet. */
  isRunning: boolean;
  rows: (ReportRow & { incidents: ReportedIncident[] })[];
  overall: Figures;
  /** Oldest first. */
  incidents: ReportedIncident[];
}

interface ReportContext {
  store: Store;
  timezone: string;
  now: number;
  /** Limits the report to what this page shows, and uses the page's time zone. */
  page?: StatusPage | undefined;
  openPages: OpenPages;
  /** The config's targets, if the config can be read. The config may be newer than the database. */
  configured: readonly Target[] | undefined;
  spell?: Spelling;
}

function targetsOf({ store, configured = [] }: ReportContext): TargetRow[] {
  const byId = new Map(configured.map((target) => [target.id, target]));
  return store.targets.all().map((row) => {
    const target = row.removedAt === null ? byId.get(row.id) : undefined;
    return target ? { ...row, public: target.public, objective: target.objective ?? null } : row;
  });
}

export function buildReport(request: ReportRequest, context: ReportContext): Report {
  const { store, now, page, openPages, spell = (name) => `"${name}"` } = context;
  if (request.publicOnly && request.withPrivate)
    throw refuse(`${spell('public')} cannot be used with ${spell('private')}. Choose one of the two.`);
  const timezone = page?.config.page.timezone ?? context.timezone;
  const [first, last] = daysAsked(request, localTime(now, timezone).date, spell);
  const period = periodOfDays(first, last, timezone);
  if (period.from > now) throw refuse(`${first.toString()} has not begun yet.`);

  return store.read(() => {
    const scopes = scopesOf(targetsOf(context), request, page, openPages);
    const all = [...scopes.keys()];
    const search = { store, period, now, withoutTargets: request.targets.length === 0 };
    const parts = [...new Set(scopes.values())].map((scope) => {
      const targets = all.filter((row) => scopes.get(row) === scope);
      const viewpoint = viewpointOf(scope, openPages);
      const incidents = reportIncidents(viewpoint, targets, search);
      return { incidents, rows: reportRows(store, period, now, targets, viewpoint) };
    });
    const byId = new Map(parts.flatMap(({ rows }) => rows.map((row) => [row.id, row])));
    const rows = [...new Set(all.flatMap(({ id }) => byId.get(id) ?? []))];
    const incidents = parts.flatMap((part) => part.incidents);
    const incidentsOf = groupBy(
      incidents.flatMap((incident) => incident.targets.map((id) => ({ id, incident }))),
      ({ id }) => id,
    );
    return {
      first: first.toString(),
      last: last.toString(),
      timezone,
      generatedAt: now,
      isRunning: period.to > now,
      rows: rows.map(({ totals, ...row }) => ({
        ...row,
        incidents: incidentsOf.get(row.id)?.map(({ incident }) => incident) ?? [],
      })),
      overall: overallOf(rows),
      incidents: withoutRepeats(incidents),
    };
  });
}
