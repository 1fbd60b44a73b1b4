// A whole report: its period, its targets and their incidents.
import { Temporal } from 'temporal-polyfill';
import { hintFor } from '@/lib/config/fields/suggest';
import type { StatusPage } from '@/lib/config/pages';
import type { PageIdentity } from '@/lib/core/audience';
import { periodOfDays } from '@/lib/core/calendar';
import { ApiError } from '@/lib/core/errors';
import { DEFAULT_PAGE } from '@/lib/core/pages';
import { composed, oneLine } from '@/lib/core/text';
import { isoOrNull, isoTime, localTime } from '@/lib/core/time-format';
import type { Period } from '@/lib/core/types';
import { englishTranslator } from '@/lib/i18n/translator';
import type { Store } from '@/lib/store/store';
import type { TargetRow } from '@/lib/store/targets';
import { listIncidents, summaryOf } from '@/lib/views/incidents';
import { reportRows, type ReportRow } from './rows';

const MAX_INCIDENTS = 5000;

export interface ReportRequest {
  month?: string | undefined;
  from?: string | undefined;
  to?: string | undefined;
  /** Ids. Empty for all. */
  targets: readonly string[];
  publicOnly: boolean;
}

export interface ReportedIncident {
  id: number;
  title: string;
  status: string;
  started_at: string;
  resolved_at: string | null;
  /** The ids of those in the report. */
  targets: string[];
  summary: string;
}

export interface Report {
  first: string;
  last: string;
  timezone: string;
  generatedAt: number;
  /** The period has not ended yet. */
  isRunning: boolean;
  rows: (ReportRow & { incidents: ReportedIncident[] })[];
  /** Oldest first. */
  incidents: ReportedIncident[];
}

function refuse(message: string): ApiError {
  return new ApiError(400, 'invalid_parameter', message);
}

function dateOf(text: string, complaint: string): Temporal.PlainDate {
  try {
    if (/^\d{4}-\d\d-\d\d$/.test(text)) return Temporal.PlainDate.from(text);
  } catch {
    // Such as 30 February, which gets the same complaint.
  }
  throw refuse(complaint);
}

/** `spell` writes a parameter's name as the asker knows it. */
function daysAsked(
  { month, from, to }: ReportRequest,
  today: string,
  spell: (name: string) => string,
): [Temporal.PlainDate, Temporal.PlainDate] {
  if (from === undefined) {
    if (to !== undefined) throw refuse(`${spell('to')} needs ${spell('from')}.`);
    const first = dateOf(
      `${month ?? today.slice(0, 7)}-01`,
      `${spell('month')} must be a month such as 2026-01.`,
    );
    return [first, first.with({ day: first.daysInMonth })];
  }
  const first = dateOf(from, `${spell('from')} must be a date such as 2026-01-31.`);
  const last = dateOf(to ?? today, `${spell('to')} must be a date such as 2026-01-31.`);
  if (to !== undefined && from > to) throw refuse(`${spell('from')} must not be after ${spell('to')}.`);
  return [first, last];
}

function chosen(all: TargetRow[], { targets, publicOnly }: ReportRequest): TargetRow[] {
  const byId = new Map(all.map((row) => [row.id, row]));
  const named = [...new Set(targets.map(composed))].map((id) => {
    const row = byId.get(id);
    if (!row) throw refuse(`No target has the id "${oneLine(id, 200)}". ${hintFor(id, [...byId.keys()])}`);
    return row;
  });
  return (named.length > 0 ? named : all).filter((row) => row.public || !publicOnly);
}

/** As if the report's targets were the only ones, so that an automatic title names no other. */
function incidentsOf(
  store: Store,
  rows: readonly TargetRow[],
  { from, to }: Period,
  now: number,
  scope: PageIdentity | undefined,
): ReportedIncident[] {
  const [byKey, t] = [new Map(rows.map((row) => [row.key, row])), englishTranslator()];
  return listIncidents(
    { store, byKey, audience: 'public', now, scope },
    { since: from, until: to, withoutTargets: false, limit: MAX_INCIDENTS },
  )
    .filter(({ startedAt, resolvedAt }) => startedAt < to && (resolvedAt ?? Infinity) >= from)
    .reverse()
    .map(({ id, title, status, startedAt, resolvedAt, impacts, updates: [latest] }) => ({
      id,
      title: t.text(title),
      status,
      started_at: isoTime(startedAt),
      resolved_at: isoOrNull(resolvedAt),
      targets: [...impacts.keys()].map((row) => row.id),
      summary: latest ? t.text(summaryOf(latest)) : '',
    }));
}

interface ReportContext {
  store: Store;
  timezone: string;
  now: number;
  /** Limits it to what this page shows, in the page's zone. */
  page?: StatusPage | undefined;
  /** Each target's objective by id, where the config may be newer than the database. */
  objectives?: ReadonlyMap<string, number | undefined> | undefined;
  spell?: (name: string) => string;
}

export function buildReport(
  request: ReportRequest,
  { store, now, page, objectives, spell = (name) => `"${name}"`, ...context }: ReportContext,
): Report {
  const timezone = page?.config.page.timezone ?? context.timezone;
  const pageId = page?.id ?? (request.publicOnly ? DEFAULT_PAGE : undefined);
  const [first, last] = daysAsked(request, localTime(now, timezone).date, spell);
  const period = periodOfDays(first, last, timezone);
  if (period.from > now) throw refuse(`${first.toString()} has not begun yet.`);
  return store.read(() => {
    const targets = chosen(
      store.targets.all().filter(({ id }) => page?.targetIds.has(id) ?? true),
      request,
    ).map((row) => (objectives?.has(row.id) ? { ...row, objective: objectives.get(row.id) ?? null } : row));
    const incidents = incidentsOf(
      store,
      targets,
      period,
      now,
      page ?? (pageId ? { id: pageId, access: 'public' } : undefined),
    );
    const rows = reportRows(store, period, now, targets, pageId).map((row) => ({
      ...row,
      incidents: incidents.filter((each) => each.targets.includes(row.id)),
    }));
    return {
      first: first.toString(),
      last: last.toString(),
      timezone,
      generatedAt: now,
      isRunning: period.to > now,
      rows,
      incidents,
    };
  });
}
