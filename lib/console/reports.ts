import { ApiError } from '@/lib/core/errors';
import { localTime } from '@/lib/core/time-format';
import { reportFile, reportFor } from '@/lib/reports/download';
import { reportNotes, reportPeriod, reportTable } from '@/lib/reports/formats';
import type { PageNamed } from '@/lib/views/console-types';
import type { StatusReader } from '@/lib/views/reader';
import { choicesOf } from './rows';
import type { Screen } from './screen';

const MAX_ROWS = 200;

/** A wrong date must bring the form back, with the reason. */
function unlessRefused<Value>(work: () => Value): Value | ApiError {
  try {
    return work();
  } catch (error) {
    if (error instanceof ApiError) return error;
    throw error;
  }
}

function summaryOf(reader: StatusReader, query: URLSearchParams): PageNamed<'reports'>['summary'] {
  const report = unlessRefused(() => reportFor(reader, query));
  if (report instanceof ApiError) return { error: report.message };
  const shown = { ...report, rows: report.rows.slice(0, MAX_ROWS) };
  return {
    period: reportPeriod(report),
    table: reportTable(shown),
    notes: reportNotes(shown),
    more: report.rows.length - shown.rows.length,
    incidents: report.incidents
      .slice(-MAX_ROWS)
      .map(({ id, title, started_at }) => ({ id, title, startedAt: Date.parse(started_at) })),
  };
}

export const reports: Screen = {
  path: '/admin/reports',
  role: 'viewer',
  download(reader, { query }) {
    const format = query.get('format');
    const file =
      format === 'csv' || format === 'html'
        ? unlessRefused(() => reportFile(reader, query, format))
        : undefined;
    return file instanceof ApiError ? undefined : file;
  },
  show(reader, { query }) {
    const [month, from, to] = ['month', 'from', 'to'].map((name) => query.get(name) ?? '');
    const targets = query.getAll('target');
    return {
      page: 'reports',
      asked: {
        month: month || localTime(reader.now, reader.config.page.timezone).date.slice(0, 7),
        from: from ?? '',
        to: to ?? '',
        targets,
        publicOnly: query.has('public'),
        page: query.get('page') ?? '',
      },
      choices: choicesOf(reader, targets),
      summary: summaryOf(reader, query),
    };
  },
};
