// A report as the console and the API give it.
import { pageWith, type StatusPage } from '@/lib/data/config/pages';
import type { IncidentLink } from '@/lib/domain/views/console-types';
import type { StatusReader } from '@/lib/domain/views/reader';
import { reportCsv } from './csv';
import { reportHtml } from './html';
import { buildReport, type Report } from './report';
import { refuse, type ReportFormat } from './request';
import { openPagesOf } from './scope';
import { correctionLines, reportNotes, reportPeriod, reportTable } from './words';

/** The most lines in each list on the console's screen. */
const MAX_LINES = 200;

/** JSON repeats each window and incident for every target, so their total is limited. */
const MAX_LISTED_IN_JSON = 1_000_000;

const TYPES = { json: 'application/json', csv: 'text/csv; charset=utf-8', html: 'text/html; charset=utf-8' };

export interface ReportQuery {
  /** The query of the request. */
  search: string;
  format: keyof typeof TYPES;
}

interface ReportFile {
  name: string;
  type: string;
  bytes: Uint8Array;
}

/** What the console shows of a report. */
export interface ReportSummary {
  period: string;
  table: string[][];
  notes: string[];
  corrections: string[];
  /** How many more targets the downloadable files contain. */
  more: number;
  incidents: (IncidentLink & { isPrivate: boolean })[];
}

/** Undefined unless the query names a page, or was sent to the console of a page other than the default. */
function pageAsked({ wholeConfig, scope }: StatusReader, query: URLSearchParams): StatusPage | undefined {
  const id = query.get('page')?.trim() || scope?.id;
  return id === undefined ? undefined : pageWith(wholeConfig, id);
}

function reportFor(reader: StatusReader, query: URLSearchParams, format: ReportFormat): Report {
  const { store, config, wholeConfig, now } = reader;
  const given = (name: string): string | undefined => query.get(name)?.trim() || undefined;
  const request = {
    ...{ month: given('month'), quarter: given('quarter'), from: given('from'), to: given('to') },
    targets: query.getAll('target').filter(Boolean),
    publicOnly: ![undefined, 'false'].includes(given('public')),
    withPrivate: given('private') === 'true',
    format,
  };
  return buildReport(request, {
    store,
    timezone: config.page.timezone,
    now,
    page: pageAsked(reader, query),
    openPages: openPagesOf(wholeConfig),
    configured: wholeConfig.targets,
  });
}

function textOf(report: Report, format: ReportQuery['format'], brand: string): string {
  if (format === 'csv') return reportCsv(report);
  if (format === 'html') return reportHtml(report, brand);
  const { first, last, timezone, overall, rows } = report;
  if (rows.reduce((sum, row) => sum + row.maintenance.length + row.incidents.length, 0) > MAX_LISTED_IN_JSON)
    throw refuse(
      'This report would list over a million windows and incidents. Ask for fewer days or targets, or for CSV.',
    );
  return JSON.stringify({ from: first, to: last, timezone, overall, targets: rows });
}

export function reportFile(reader: StatusReader, { search, format }: ReportQuery): ReportFile {
  const query = new URLSearchParams(search);
  const report = reportFor(reader, query, format);
  const brand = (pageAsked(reader, query) ?? reader).config.server.brand_name;
  return {
    name: `uptime-${report.first}-to-${report.last}.${format}`,
    type: TYPES[format],
    bytes: Buffer.from(textOf(report, format, brand)),
  };
}

export function reportSummary(reader: StatusReader, search: string): ReportSummary {
  const report = reportFor(reader, new URLSearchParams(search), 'table');
  const shown = { ...report, rows: report.rows.slice(0, MAX_LINES) };
  return {
    period: reportPeriod(report),
    table: reportTable(shown),
    notes: reportNotes(shown),
    corrections: correctionLines(shown),
    more: report.rows.length - shown.rows.length,
    incidents: report.incidents.slice(-MAX_LINES).map(({ id, title, started_at, private: isPrivate }) => ({
      id,
      title,
      startedAt: Date.parse(started_at),
      isPrivate,
    })),
  };
}
