// A report as the console and the API give it.
import { pageWith, type StatusPage } from '@/lib/config/pages';
import { csv } from '@/lib/server/http/content';
import { fileResponse } from '@/lib/server/http/responses';
import type { Snapshot } from '@/lib/server/http/snapshot';
import type { StatusReader } from '@/lib/views/reader';
import { reportCsv } from './csv';
import { reportHtml } from './html';
import { buildReport, type Report } from './report';
import type { ReportFormat } from './request';
import { openPagesOf } from './scope';

/** Undefined unless the query names a page, or was sent to a further page's console. */
function pageAsked({ wholeConfig, scope }: StatusReader, query: URLSearchParams): StatusPage | undefined {
  const id = query.get('page')?.trim() || scope?.id;
  return id === undefined ? undefined : pageWith(wholeConfig, id);
}

export function reportFor(reader: StatusReader, query: URLSearchParams, format: ReportFormat): Report {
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

export function reportFile(reader: StatusReader, query: URLSearchParams, format: 'csv' | 'html'): Snapshot {
  const report = reportFor(reader, query, format);
  const html = (): Buffer =>
    Buffer.from(reportHtml(report, (pageAsked(reader, query) ?? reader).config.server.brand_name));
  const content =
    format === 'csv'
      ? csv(reportCsv(report))
      : { status: 200, type: 'text/html; charset=utf-8', body: html() };
  return fileResponse(content, `uptime-${report.first}-to-${report.last}.${format}`);
}
